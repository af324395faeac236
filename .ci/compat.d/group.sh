# Runs a group of four nodes on loopback, and talks to them. The group's folder is $group.
# These run as conditions, where `set -e` is off, so each says why it fails and returns 1.

# The seconds that a wait may take. The controls shorten the wait for entries that cannot come.
patience=60
entry_patience=60
agents=(0 1 2 3)
pids=()

# Below the ports that the tests and the system hand out.
choose_ports() {
  local taken try ours
  taken=$(cat /proc/net/{tcp,udp}*)
  for ((try = 0; try < 100; try++)); do
    base_port=$((12000 + RANDOM % 1000 * 4))
    ours=$(printf ':%04X \n' $(seq $base_port $((base_port + 3))))
    grep -qF "$ours" <<<"$taken" || return 0
  done
  fail "no free ports"
}

# http AGENT ROUTE [CURL OPTION...]
http() { curl -qs --noproxy '*' --max-time "$patience" "${@:3}" "http://127.0.0.1:$((base_port + $1))$2"; }

status_of() { http "$1" /status -f | jq -e "$2"; }

# A node prints its addresses once it holds them, and before that the port could be another's.
serves_or_ended() { has_ended "${pids[$1]}" || { [[ -s $group/$1.out ]] && http "$1" /status -fo /dev/null; }; }

# start PROGRAM AGENT...
start() {
  local agent
  for agent in "${@:2}"; do
    : >"$group/$agent.out"
    "$1" node run --trace "$group/$agent" </dev/null >>"$group/$agent.out" 2>&1 9>&- &
    pids[agent]=$!
  done
  for agent in "${@:2}"; do
    await "$patience" serves_or_ended "$agent" && ! has_ended "${pids[agent]}" ||
      fail "node $agent does not start: $(tail -3 "$group/$agent.out")" || return
  done
}

stop() {
  local agent
  for agent; do kill "${pids[agent]}" 2>/dev/null; done
  for agent; do
    await "$patience" has_ended "${pids[agent]}" && wait "${pids[agent]}" ||
      fail "node $agent does not stop cleanly: $(tail -3 "$group/$agent.out")" || return
  done
}

# post AGENT KEY DATA prints the position, or else the HTTP status, which is 000 for no answer.
post() {
  local answer
  answer=$(http "$1" /entries -H "Idempotency-Key: $2" --data-binary "$3" -m $entry_patience -w '\n%{http_code}')
  if [[ $answer == *200 ]]; then jq .position <<<"${answer%200}"; else echo "HTTP ${answer: -3}"; fi
}

# append AGENT KEY DATA, where DATA is text or @FILE. It must come next in $group/log.
append() {
  local position data
  position=$(wc -l <"$group/log")
  same "the position of $2 at node $1" "$position" "$(post "$@")" || return
  data=$(if [[ $3 == @* ]]; then cat "${3#@}"; else printf %s "$3"; fi | base64 -w0)
  echo "$position $1 $data" >>"$group/log"
}

# Each of these nodes has just the entries that were acknowledged.
hold_the_log() {
  local agent last=$(($(wc -l <"$group/log") - 1))
  for agent; do
    http "$agent" "/entries?from=$last&wait=$entry_patience" -o /dev/null
    http "$agent" /entries | jq -r '.[] | "\(.position) \(.agent) \(.data)"' >"$group/$agent.log"
    cmp -s "$group/log" "$group/$agent.log" ||
      fail "the log of node $agent differs: compare $group/log with $group/$agent.log" || return
  done
}
