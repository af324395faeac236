# Turns a release's `cargo metadata` into packages that use today's crates as a stranger would.
# Each has a name, a folder, its targets and the text of its manifest.

def published: .publish != [];

# What `mts new` writes.
def template($root): {
  name: "template", publish: [], edition: "2024", features: {},
  manifest_path: "\($root)/template/Cargo.toml",
  dependencies: [("compose", "mts-core", "mts-cli")
    | {name: ., path: ".", features: [], uses_default_features: (. != "mts-cli")}],
  targets: [
    {kind: ["lib"], name: "template", src_path: "\($root)/template/src/lib.rs", test: true},
    {kind: ["bin"], name: "template", src_path: "\($root)/template/src/main.rs", test: false}]
};

def today($name):
  $todays[0] as $today
  | first($today.packages[] | select(.name == $name) | .manifest_path)
  // error("the crate \($name) is gone")
  | ltrimstr($today.workspace_root) | rtrimstr("/Cargo.toml") | $snapshot + .;

def dependency:
  .[0] as $it
  | (if $it.path then "path = \(today($it.name) | tojson)" else "version = \($it.req | tojson)" end) as $source
  | "\($it.rename // $it.name) = { package = \($it.name | tojson), \($source), "
    + "default-features = \(any(.uses_default_features)), features = \(map(.features[]) | unique | tojson) }";

def target:
  (if .kind == "lib" then "[lib]" else "[[\(.kind)]]" end),
  "name = \(.name | tojson)", "path = \(.path | tojson)", "test = \(.test)",
  (if .kind == "bench" then "harness = false" else "bench = false" end);

.workspace_root as $root
| [.packages[], template($root)]
| map(
  .name as $name
  | (.manifest_path | rtrimstr("Cargo.toml")) as $folder
  | (.features | keys - ["default"]) as $features
  # A published crate's own code is today's. An unpublished one is a user's program, and stays whole.
  | (if published then ["test", "example"] else ["test", "example", "lib", "bin", "bench"] end) as $kinds
  | [.targets[] | {kind: .kind[0], name, test, path: (.src_path | ltrimstr($folder))}
    | select(IN(.kind; $kinds[]) and (IN("\($name)/\(.name)"; $left_out | splits("\n")) | not))] as $targets
  | (.dependencies + [select(published) | {name, path: ".", features: $features, uses_default_features: true}]) as $needs
  | {
    name: $name, published: published, targets: $targets,
    folder: ($folder | ltrimstr($root + "/") | rtrimstr("/")),
    manifest: [
      # Cargo tells members apart by name and relative path, so the name must differ from the checkout's.
      "[package]", "name = \"\($name)-\($release)\"", "edition = \(.edition | tojson)", "build = false",
      ("lib", "bins", "examples", "tests", "benches" | "auto\(.) = false"),
      "[features]", "default = \($features | tojson)", ($features[] | "\(.) = []"),
      # Not dev-dependencies, so that today's program is built with the same features, and shares the build.
      "[dependencies]", ($needs | group_by(.rename // .name)[] | dependency),
      ($targets[] | target)
    ] | join("\n")
  })
