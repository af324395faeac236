# The release's program writes files, and today's must read them as it does.

# What a report must keep. Wording may change, and keys may be added.
counts='[.layers[] | {name, states, transitions}]'
verdicts='[.checks[] | {from, to, property, verdict, steps: (.counterexample.steps | length)}]'
validation='{verdict, steps, layers: [.layers[] | {name, steps}], failure: (.failure | {state, layer})}'

check_files() {
  local files=$1 name fault
  rm -rf "$files"
  mkdir -p "$files"
  git archive "$release" fuzz/seeds/json fuzz/seeds/aut | tar -x --strip-components 3 -C "$files"

  for name in lamp.json numbers.json worker.json link.aut; do
    reads "system/$name" "[$counts, $verdicts]" check "$name"
  done
  for fault in jam lazy stop:q; do
    reads "system/worker.json-$fault" "[$counts, $verdicts]" check worker.json --fault $fault
  done
  reads system/program "[$counts, $verdicts]" check lc --program lamp.json

  replay ad --agents 3 --fault equivocate:0
  replay cordial --agents 3 --fault equivocate:0 --fault equivocate:1
  replay gcd-trusting --fault steal:2
  replay paxos --fault forgetful
  replay two-phase --fault hasty
  replay worker.json --fault jam

  counterexample ad-paper
  counterexample ad --fault stop:0
  counterexample paxos --fault forgetful
  counterexample two-phase --fault hasty
  counterexample worker.json --fault jam

  exported ad
  exported two-phase
  exported worker.json
}

in_files() { (cd "$files" && exec timeout 300 "$@") </dev/null 2>"$files/errors" 9>&-; }

# written FILE ARGUMENT... has the release's program write the file.
written() {
  in_files "$old" "${@:2}" "$1" >/dev/null
  [[ -s $files/$1 ]] || fail "\`${*:2} $1\` wrote nothing: $(<"$files/errors")"
}

replay() {
  prepare "data/replay/$1" written "$1.replay.json" simulate "$@" --save || return 0
  reads "replay/$1" "$verdicts" simulate "$1" --replay "$1.replay.json"
}

counterexample() {
  prepare "data/itf/$1" written "$1.itf.json" check "$@" --trace-out || return 0
  reads "itf/$1" "$validation" validate "$1" "$1.itf.json"
}

exported() {
  prepare "data/aut/$1" written "$1.aut" export "$@" --output || return 0
  reads "aut/$1" "$counts" count "$1.aut"
}

# reads NAME FILTER ARGUMENT...
reads() { check "data/$1" agree "${@:2}"; }

agree() {
  local before after
  before=$(outcome "$old" "$@") || fail "the release's program gives no report: $(<"$files/errors")" || return
  after=$(outcome "$new" "$@") || fail "today's program gives no report: $(<"$files/errors")" || return
  same "the result of \`${*:2}\`" "$before" "$after"
}

# outcome PROGRAM FILTER ARGUMENT...
outcome() {
  local report status=0
  report=$(in_files "$1" "${@:3}" --json) || status=$?
  ((status < 2)) && [[ -n $report ]] && jq -c "{status: $status, report: ($2)}" <<<"$report"
}
