# Lays out the sources under $work, and builds the two programs.
#
#   today/          the working tree
#   RELEASE/users/  the release, as a workspace that depends on today/
#   RELEASE/mts     the release's program
#   out/            what cargo links; its intermediate files lie with the checkout's

export CARGO_INCREMENTAL=0

# mirror FROM TO moves the files over, but keeps the time of each that is unchanged, for cargo's sake.
mirror() {
  local path
  mkdir -p "$2"
  (cd "$2" && find . ! -type d -print0) | while IFS= read -rd '' path; do
    [[ -f $1/$path ]] || rm "$2/$path"
  done
  find "$2" -mindepth 1 -type d -empty -delete
  (cd "$1" && find . ! -type d -print0) | while IFS= read -rd '' path; do
    cmp -s "$1/$path" "$2/$path" || install -D -m "$(stat -Lc %a "$1/$path")" "$1/$path" "$2/$path"
  done
  rm -rf "$1"
}

unpack_release() {
  rm -rf "$1"
  mkdir -p "$1"
  git archive "$release" | tar -xm -C "$1"
}

copy_working_tree() {
  local path
  rm -rf "$work/stage"
  mkdir "$work/stage"
  git ls-files -z --cached --others --exclude-standard | while IFS= read -rd '' path; do
    if [[ -f $path ]]; then printf '%s\0' "$path"; fi
  done | tar -ch --hard-dereference --null -T - | tar -x -C "$work/stage"
  mirror "$work/stage" "$work/today"
}

# Sets $users to the release's workspace, and $packages to what users.jq says of it.
lay_out_users() {
  local stage=$work/stage package folder
  users=$work/$release/users
  [[ ${laid_out:-} != "$release" ]] || return 0
  [[ -n ${laid_out:-} ]] || copy_working_tree
  unpack_release "$stage"
  packages=$(cd "$stage" && cargo metadata --no-deps --format-version 1 |
    jq -c -f "$helpers/users.jq" --arg release "$release" --arg snapshot "$work/today" \
      --slurpfile todays <(echo "$today") \
      --arg left_out "$(listed "$helpers/left-out.txt" | cut -d' ' -f1)") ||
    die "the crates of $release cannot be matched with today's"

  mkdir -p "$stage/template/src"
  cp "$stage/mts-cli/template/lib.rs" "$stage/template/src"
  sed s/CRATE/template/g "$stage/mts-cli/template/main.rs" >"$stage/template/src/main.rs"
  jq -c '.[]' <<<"$packages" | while read -r package; do
    folder=$stage/$(jq -r .folder <<<"$package")
    jq -r .manifest <<<"$package" >"$folder/Cargo.toml"
    if [[ $(jq .published <<<"$package") == true ]]; then rm -rf "$folder/src"; fi
  done
  packages=$(jq -c 'map(select(.targets != []))' <<<"$packages")

  # With today's profiles and versions, the checkout's build of the third-party crates serves here too.
  {
    jq -r '"[workspace]\nresolver = \"3\"\nmembers = \(map(.folder) | tojson)"' <<<"$packages"
    awk '/^\[/ { keep = /^\[profile/ } keep' Cargo.toml
  } >"$stage/Cargo.toml"
  cp Cargo.lock "$stage"
  mirror "$stage" "$users"
  laid_out=$release
}

cargo_for_users() {
  (cd "$users" && CARGO_BUILD_BUILD_DIR=$(jq -r .build_directory <<<"$today") \
    CARGO_TARGET_DIR=$work/out cargo "$@") 9>&-
}

# Sets $new, or empties it. The path is the same in every run, as the old tests have it compiled in.
find_new_program() {
  local program=${MTS_NEW:-} owner members
  if [[ -z $program ]]; then
    step "today's program"
    lay_out_users
    owner=$(jq -r '.packages[] | select(any(.targets[]; .name == "mts" and .kind == ["bin"])).name' <<<"$today")
    mapfile -t members < <(jq -r --arg release "$release" '.[] | "-p\(.name)-\($release)"' <<<"$packages")
    program=$(cargo_for_users build "${members[@]}" -p "$owner" --bin mts \
      --message-format json-render-diagnostics | jq -r '.executable // empty') ||
      { record broken mts "today's program does not build"; new=; return; }
  fi
  new=$work/bin/mts
  mkdir -p "$work/bin"
  ln -sfn "$program" "$new"
}

# Sets $old, or empties it. In a shared target folder, cargo would take its crates for the checkout's.
find_old_program() {
  local given=MTS_OLD_$release source=$work/$release/source
  old=${!given:-}
  [[ $release != "${releases[0]}" ]] || old=${old:-${MTS_OLD:-}}
  old=${old:-$work/$release/mts}
  [[ ! -x $old ]] || return 0
  step "$release: its program, which is built once"
  unpack_release "$work/stage"
  mirror "$work/stage" "$source"
  (cd "$source" && CARGO_TARGET_DIR=$source-target CARGO_BUILD_BUILD_DIR=$source-target \
    CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false \
    cargo build --locked -p mts-cli --bin mts) 9>&- ||
    { record broken mts "the release's program does not build"; old=; return; }
  mv "$source-target/debug/mts" "$old"
  rm -rf "$source" "$source-target"
}
