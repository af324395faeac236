# Breaks each promise on purpose, and expects to be told.

check_controls() {
  step "controls: api"
  control_api
  find_old_program
  [[ -n $old ]] || return 0
  step "controls: data"
  control_data
}

# reports NAME STATUS TEXT... expects these of `.ci/compat api` in the toy project.
reports() {
  local log=$work/controls/$1.log status=0 text missing=
  toy_compat api >"$log" 2>&1 || status=$?
  for text in "${@:3}"; do grep -qF -- "$text" "$log" || missing+=" \`$text\`"; done
  if [[ $status == "$2" && -z $missing ]]; then
    record ok "controls/$1"
  else
    record broken "controls/$1" "it ended with $status${missing:+, and did not say$missing}; see $log"
  fi
}

control_api() {
  write_toy "$work/controls/toy"
  local r=$toy_release

  # Code moves to a crate that git does not track yet, and a dev-dependency goes.
  toy_crate mts-moved 'pub fn one() -> u8 { 1 } pub fn two() -> u8 { 2 }'
  toy_crate mts-core 'pub use mts_moved::*;' '[dependencies]' 'mts-moved.path = "../mts-moved"'
  sed -i '/dev-dependencies/,$d' "$toy/mts-cli/Cargo.toml"
  reports moved-code 0 "6 passed, 0 corrected, 1 ignored"

  put mts-moved/src/lib.rs 'pub fn one() -> u8 { 1 } pub fn two() -> u8 { 22 }'
  put .ci/corrected.txt "$r mts-core/sums/two Two is larger." "$r - No test pins this."
  reports corrected 0 "5 passed, 1 corrected" "Two is larger." "No test pins this."

  put compose/src/lib.rs 'pub fn three() -> u8 { 3 + 1 }'
  put mts-cli/src/main.rs 'fn main() { std::process::exit(1) }'
  put .ci/corrected.txt "$r mts-core/sums/one It passes." "$r misspelt/sums/two It is no test."
  reports changed-results 1 "6 failed" "FAILED $r "{mts-core/sums/two,compose/sums/three,mts-cli/{cli/runs,clocks/run-1}}: \
    "FAILED $r "{mts-core/sums/one,misspelt/sums/two}": stale"

  put compose/src/lib.rs 'pub fn three() -> u8 { std::process::exit(0) }'
  reports cut-short 1 "FAILED $r compose/sums: it ended with 0 and no summary"

  put compose/src/lib.rs 'pub fn renamed() -> u8 { 3 }'
  put .ci/corrected.txt "$r compose/sums This excuses nothing."
  reports renamed-function 1 "FAILED $r "{compose/sums,mts-cli/clocks}": it does not compile" \
    "FAILED $r mts-core/sums/two:"

  put mts-moved/src/lib.rs ''
  put mts-cli/src/lib.rs 'not Rust'
  reports nothing-ran 1 "FAILED no test ran"
}

# wrapped CODE makes today's program the release's, with this shell code before it.
wrapped() {
  new=$work/controls/mts
  printf '#!/usr/bin/env bash\nold=%q\n%s\nexec "$old" "$@"\n' "$old" "$1" >"$new"
  chmod +x "$new"
}

# caught NAME TEXT COMMAND... expects the command to record a failure with this text.
caught() {
  local inner=$work/controls/$1.results
  : >"$inner"
  results=$inner "${@:3}"
  has_failure "$1" "$2" "$inner"
}

has_failure() {
  if grep -q "^failed .*$2" "$3"; then
    record ok "controls/$1"
  else
    record broken "controls/$1" "no check failed with \`$2\`; see $3"
  fi
}

control_data() {
  local new kind
  wrapped '"$old" "$@" | sed -E "s/\"(states|steps)\": ([0-9])/\"\1\": 1\2/; s/refuted/holds/"; exit "${PIPESTATUS[0]}"'
  caught changed-system "data/system/lamp.json the result" check_files "$work/controls/files"
  for kind in replay itf aut; do
    has_failure "changed-$kind" "data/$kind/worker.json the result" "$work/controls/changed-system.results"
  done

  write_group "$work/controls/nodes" cordial || return 0
  caught changed-steps "the number of steps" check_stage traces
  wrapped 'sed -i 5d "$3"'
  caught damaged-trace "not accepted" check_stage traces
  wrapped '[[ $1 != node ]] || sed -i 5d "$4/trace.jsonl"'
  caught replaced-trace "set its old trace aside" check_stage more-entries
  wrapped 'find "$4/store" -type f -exec truncate -s /2 {} +'
  caught damaged-store "does not start" check_stage log
  wrapped 'rm -r "$4/store" "$4/trace.jsonl"'
  caught lost-keys "the position of the old key-0 is 0" check_stage keys
  entry_patience=2 caught lost-store "the log of node 0 differs" check_stage log
  wrapped 'rm -rf "$4/store" "$4/trace.jsonl"; sed -i s/cordial/ad-ordered/ "$4/node.toml"'
  entry_patience=2 caught other-wire "the position of more-0 at node 0 is HTTP" check_stage wire
  entry_patience=2 caught no-catching-up "the log of node 3 differs" check_stage new-catches-up
}
