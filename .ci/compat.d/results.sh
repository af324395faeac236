# Collects the outcome of every check, and judges them against the list of corrected results.

begin_results() {
  results=$1 corrected=$2
  : >"$results"
}

# record OUTCOME NAME [DETAIL]. A check is `ok`, `failed` or `ignored`. `broken` is a failure that no
# correction excuses, and `whole` says that every check under NAME/ has been recorded.
record() {
  local detail=${3:-}
  echo "$1 $release $2 ${detail//$'\n'/ }" >>"$results"
}

fail() { why=$1; return 1; }

# same WHAT EXPECTED FOUND
same() { [[ $2 == "$3" ]] || fail "$1 is $3, not $2"; }

# check NAME COMMAND...
check() {
  why=
  if "${@:2}"; then record ok "$1"; else record failed "$1" "$why"; fi
  stop_jobs
}

# prepare NAME COMMAND... is for what later checks need, and is no check itself.
prepare() {
  local status=0
  why=
  "${@:2}" || { status=1; record broken "$1" "the release's program could not write it: $why"; }
  stop_jobs
  return $status
}

# The lines of a list, without its comments.
listed() { grep -vE '^\s*(#|$)' "$1" || true; }

# Background jobs are the only processes that outlive a command.
stop_jobs() {
  local job running
  running=$(jobs -pr)
  for job in $running; do kill "$job" 2>/dev/null || true; done
  for job in $running; do
    await 5 has_ended "$job" || kill -KILL "$job" 2>/dev/null || true
  done
  wait
}

has_ended() { ! kill -0 "$1" 2>/dev/null; }

# await SECONDS COMMAND... tries until the command succeeds.
await() {
  local deadline=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.05
  done
}

judge() {
  awk -v releases=" ${releases[*]} " -f "$helpers/judge.awk" "$results" "$corrected"
}
