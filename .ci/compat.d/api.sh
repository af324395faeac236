# Compiles a release's tests and examples, unchanged, against today's crates, and runs them.
# They find the release's own docs, so the commands of the old manual meet today's program.

check_api() {
  local logs=$work/$release/logs crates crate folder members=()
  lay_out_users
  mapfile -t crates < <(jq -r '.[].name' <<<"$packages")
  for crate in "${chosen[@]}"; do
    [[ " ${crates[*]} " == *" $crate "* ]] || die "$crate is none of: ${crates[*]}"
  done
  # Only a whole run can tell that a correction names no crate at all.
  if ((${#chosen[@]})); then
    crates=("${chosen[@]}")
  else
    for crate in $(listed "$corrected" | awk '{ sub(/\/.*/, "", $2); print $2 }'); do
      [[ $crate == data ]] || record whole "$crate"
    done
  fi
  rm -rf "$logs"
  mkdir -p "$logs"
  # The tests that are marked #[ignore] read other tools' files from beside the checkout.
  ln -sfn "$checkout/../shared" "$users/../shared"

  [[ " ${crates[*]} " != *" mts-cli "* ]] || find_new_program
  step "$release: compiling its tests and examples"
  for crate in "${crates[@]}"; do members+=("-p$crate-$release"); done
  CARGO_BIN_EXE_mts=$work/bin/mts cargo_for_users build "${members[@]}" --all-targets --keep-going \
    --message-format json-render-diagnostics >"$logs/built.json" ||
    record broken build "cargo failed; its errors are above"

  local target kind tested name
  for crate in "${crates[@]}"; do
    step "$release: $crate"
    folder=$users/$(jq -r --arg crate "$crate" '.[] | select(.name == $crate).folder' <<<"$packages")
    listed "$helpers/left-out.txt" | sed -n "s|^\($crate/[^ ]*\)|left out: \1.|p"
    while read -r target kind tested; do
      name=$crate/$target
      if [[ $tested == true ]]; then run_tests; fi
      if [[ $kind =~ example|bin ]]; then run_program; fi
    done < <(jq -r --arg crate "$crate" \
      '.[] | select(.name == $crate).targets[] | "\(.name) \(.kind) \(.test)"' <<<"$packages")
    record whole "$crate"
  done
}

# built AS_TEST gives the executable of the current target.
built() {
  jq -r --arg manifest "$folder/Cargo.toml" --arg target "$target" --arg kind "$kind" --argjson test "$1" \
    'select(.manifest_path == $manifest and .target.name == $target and .target.kind == [$kind]
      and .profile.test == $test).executable // empty' "$logs/built.json" | grep . ||
    { record broken "$name" "it does not compile"; return 1; }
}

# bounded FOLDER LOG COMMAND... runs in a process group of its own, which ends with it.
bounded() {
  local status=0
  (cd "$1" && CARGO_MANIFEST_DIR=$folder exec timeout -k 5 1800 "${@:3}") </dev/null >"$2" 2>&1 9>&- &
  wait $! || status=$?
  kill -KILL -- -$! 2>/dev/null || true
  return $status
}

run_tests() {
  local program log=$logs/$crate.$target.log options=() status=0 test tests failed ignored=
  program=$(built true) || return 0
  for test in $(listed "$helpers/left-out.txt" | sed -n "s|^$name/\([^ ]*\).*|\1|p"); do
    options+=(--skip "$test")
  done
  list_tests() { "$program" --list --exact "${options[@]}" "$@" | sed -n 's/: test$//p'; }
  if [[ -d $checkout/../shared/public ]]; then
    options+=(--include-ignored)
  else
    ignored=$(list_tests --ignored)
  fi
  tests=$(list_tests)
  bounded "$folder" "$log" "$program" --exact --color never "${options[@]}" || status=$?

  # Child processes write between the lines of single tests, so only the closing summary is trusted.
  failed=$(awk '/^failures:$/ { names = "" } /^    [^ ]+$/ { names = names $1 "\n" } END { printf "%s", names }' "$log")
  case $status:$(grep . "$log" | tail -1) in
    "0:test result: ok."*) failed= ;;
    "101:test result: FAILED."*) ;;
    *) record broken "$name" "it ended with $status and no summary; see $log"; return ;;
  esac
  echo "$name: $(grep . "$log" | tail -1)"
  [[ -z $failed ]] || sed -n '/^failures:$/,$p' "$log" | cut -c1-300
  [[ -n $tests || $kind != test ]] || record broken "$name" "it has no test to run"
  for test in $tests; do
    if grep -qxF "$test" <<<"$failed"; then
      record failed "$name/$test" "see $log"
    elif grep -qxF "$test" <<<"$ignored"; then
      record ignored "$name/$test"
    else
      record ok "$name/$test"
    fi
  done
  [[ $status == 0 ]] || grep -qxF "$failed" <<<"$tests" || record broken "$name" "no test is named as failed in $log"
}

run_program() {
  local program run status count=0 scratch=$work/$release/scratch log
  program=$(built false) || return 0
  while read -ra run; do
    [[ ${run[0]} == "$name" ]] || continue
    count=$((count + 1)) status=0
    log=$logs/$crate.$target.run-$count.log
    rm -rf "$scratch"
    cp -r "$helpers/inputs" "$scratch"
    bounded "$scratch" "$log" "$program" "${run[@]:2}" || status=$?
    if [[ $status == "${run[1]}" ]]; then
      record ok "$name/run-$count"
    else
      record failed "$name/run-$count" "\`${run[*]:2}\` ended with $status, not ${run[1]}; see $log"
    fi
  done < <(listed "$helpers/runs.txt")
  echo "$name: built, with $count runs"
}
