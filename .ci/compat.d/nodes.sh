# The release's nodes write their folders. Today's nodes open them, and work with the release's.

# check_nodes FOLDER PROTOCOL
check_nodes() {
  local stage
  write_group "$@" || return 0
  for stage in traces log keys more-entries wire new-catches-up old-catches-up; do
    check_stage $stage
  done
}

write_group() {
  protocol=$2 stored=$1/stored
  rm -rf "$1"
  mkdir -p "$1"
  prepare "data/$protocol" fill_group
}

# Each stage has a copy of the folders, so that one failure hides no other.
check_stage() {
  group=${stored%/*}/$1
  rm -rf "$group"
  cp -a "$stored" "$group"
  check "data/$protocol/$1" "stage_${1//-/_}"
}

fill_group() {
  local count=0
  group=$stored
  choose_ports || return
  "$old" node init "$group" --protocol "$protocol" --base-port "$base_port" >/dev/null ||
    fail "node init failed" || return
  : >"$group/log"
  head -c 300000 /dev/urandom >"$group/large"
  start "$old" "${agents[@]}" && append 1 large "@$group/large" && append 2 empty "" || return
  # A node takes a snapshot every 512 steps, and the store is to hold one and some steps after it.
  until ((count >= 8)) && status_of 0 '.steps > 560' >/dev/null; do
    ((count < 600)) || fail "600 entries took under 560 steps" || return
    append $((count % 4)) "key-$count" "entry $count" || return
    count=$((count + 1))
  done
  hold_the_log "${agents[@]}" || return
  { kill -KILL "${pids[3]}" && wait "${pids[3]}"; } 2>/dev/null
  stop 0 1 2 && validated "$old" >"$group/steps"
}

# validated PROGRAM prints the number of steps in the traces, which must be accepted.
validated() {
  local report
  report=$(timeout 300 "$1" validate "$protocol" "$group"/?/trace.jsonl --json 2>&1 9>&-) &&
    jq 'select(.verdict == "accepted" and .steps > 0).steps' <<<"$report" | grep . ||
    fail "the traces are not accepted: ${report:0:600}"
}

stage_traces() {
  validated "$new" >"$group/steps-today" &&
    same "the number of steps" "$(<"$group/steps")" "$(<"$group/steps-today")"
}

# One node at a time, since peers would give back what a store has lost.
stage_log() {
  local agent
  for agent in "${agents[@]}"; do
    start "$new" "$agent" && hold_the_log "$agent" && stop "$agent" || return
  done
}

stage_keys() {
  local agent
  start "$new" "${agents[@]}" || return
  for agent in "${agents[@]}"; do
    # Each goes to another node than at first.
    same "the position of the old key-$agent" $((agent + 2)) \
      "$(post $((3 - agent)) "key-$agent" "entry $agent")" || return
  done
  same "the answer to an old key with another entry" "HTTP 422" "$(post 0 key-5 other)" &&
    hold_the_log "${agents[@]}"
}

order_through_all() {
  local turn
  for turn in 0 1 2 3 4 5 6; do append $((turn % 4)) "more-$turn" "more $turn" || return; done
  append 3 more-large "@$group/large" && append 0 more-large-again "@$group/large" &&
    hold_the_log "${agents[@]}"
}

stage_more_entries() {
  local agent steps
  start "$new" "${agents[@]}" && order_through_all && stop "${agents[@]}" || return
  validated "$new" >"$group/steps-today" || return
  (($(<"$group/steps-today") > $(<"$group/steps"))) || fail "the traces did not grow" || return
  for agent in "${agents[@]}"; do
    # A node that cannot read its trace sets it aside and writes another, which would validate too.
    ! compgen -G "$group/$agent/trace.jsonl.old*" >/dev/null ||
      fail "node $agent set its old trace aside" || return
    steps=$(wc -l <"$stored/$agent/trace.jsonl")
    cmp -s <(sed -n "2,${steps}p" "$stored/$agent/trace.jsonl") <(sed -n "2,${steps}p" "$group/$agent/trace.jsonl") ||
      fail "node $agent changed the old steps of its trace" || return
  done
}

understood_all() {
  local agent
  for agent; do
    same "the messages that node $agent could not accept" 0 \
      "$(status_of "$agent" '.dropped | .stranger + .forged + .malformed + .invalid')" || return
  done
}

# Two and two, so that neither side orders anything alone.
stage_wire() {
  start "$old" 0 2 && start "$new" 1 3 && order_through_all && understood_all "${agents[@]}" &&
    stop "${agents[@]}" && validated "$new" >/dev/null
}

# catches_up PROGRAM PEERS: a node with no store asks for old blocks, which a group in step never does.
catches_up() {
  rm -r "$group/3/store" "$group/3/trace.jsonl"
  start "$2" 0 1 2 && start "$1" 3 && hold_the_log 3 && append 3 back "back again" &&
    hold_the_log "${agents[@]}" && understood_all "${agents[@]}"
}

stage_new_catches_up() { catches_up "$new" "$old"; }
stage_old_catches_up() { catches_up "$old" "$new"; }
