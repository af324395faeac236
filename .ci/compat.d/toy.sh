# A tiny project in the shape of this one, with a copy of this script, for the controls to break.

# write_toy FOLDER releases it, and sets $toy and $toy_release.
write_toy() {
  toy=$1
  rm -rf "$toy"
  mkdir -p "$toy"
  put .gitignore /target
  put Cargo.toml '[workspace]' 'resolver = "3"' 'members = ["compose", "mts-*"]'
  toy_crate compose 'pub fn three() -> u8 { 3 }'
  toy_crate mts-core 'pub fn one() -> u8 { 1 } pub fn two() -> u8 { 2 }'
  toy_crate mts-cli '' '[[bin]]' 'name = "mts"' 'path = "src/main.rs"' \
    '[[example]]' 'name = "clocks"' 'test = true' '[dev-dependencies]' 'compose.path = "../compose"'
  put compose/tests/sums.rs '#[test] fn three() { assert_eq!(compose::three(), 3) }' \
    '#[test] #[ignore] fn needs_files() { panic!() }'
  put mts-core/tests/sums.rs '#[test] fn one() { assert_eq!(mts_core::one(), 1) }' \
    '#[test] fn two() { assert_eq!(mts_core::two(), 2) }' '#[test] fn layout() { panic!() }'
  put mts-cli/src/main.rs 'fn main() {}'
  put mts-cli/examples/clocks.rs 'fn main() { assert_eq!(compose::three() + mts_cli::ZERO, 3) }' \
    '#[test] fn zero() { assert_eq!(mts_cli::ZERO, 0) }'
  put mts-cli/src/lib.rs 'pub const ZERO: u8 = 0;'
  put mts-cli/tests/cli.rs \
    '#[test] fn runs() { assert!(std::process::Command::new(env!("CARGO_BIN_EXE_mts")).status().unwrap().success()) }'
  put mts-cli/template/lib.rs 'pub fn stack() {}'
  put mts-cli/template/main.rs 'fn main() { CRATE::stack() }'
  (cd "$toy" && cargo generate-lockfile -q --offline)
  git -C "$toy" init -q
  git -C "$toy" add -A
  git -C "$toy" -c user.name=ci -c user.email=ci@localhost -c commit.gpgsign=false \
    -c core.hooksPath=/dev/null commit -qm Release
  toy_release=$(git -C "$toy" rev-parse --short HEAD)

  put .ci/corrected.txt ''
  cp -r "$helpers" "$toy/.ci"
  put .ci/compat.d/left-out.txt 'mts-core/sums/layout It would fail.'
  put .ci/compat.d/runs.txt 'mts-cli/clocks 0'
  sed "s/^releases=.*/releases=($toy_release)/" "$checkout/.ci/compat" >"$toy/.ci/compat"
}

# put PATH LINE...
put() {
  mkdir -p "$(dirname "$toy/$1")"
  printf '%s\n' "${@:2}" >"$toy/$1"
}

# toy_crate NAME CODE [LINE OF THE MANIFEST...]
toy_crate() {
  put "$1/Cargo.toml" '[package]' "name = \"$1\"" 'version = "0.1.0"' 'edition = "2024"' "${@:3}"
  put "$1/src/lib.rs" "$2"
}

toy_compat() {
  env -u MTS_NEW CARGO_TARGET_DIR="$toy/target" CARGO_BUILD_BUILD_DIR="$toy/target" \
    bash "$toy/.ci/compat" "$@" 9>&-
}
