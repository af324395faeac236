//! `mts new`. The crate that it writes is built for real by `.ci/package`.

use std::{fs, path::Path, process::Command};

use crate::{Ran, command, mts_in};

#[path = "../../template/actors/lib.rs"]
mod actors;
#[path = "../../template/lib.rs"]
mod template;

#[test]
fn the_crate_finds_all_of_mts_in_its_own_folder() {
    for arguments in ["new my-ring", "new my-ring --actors"] {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(mts_in(&folder, arguments).status, 0);
        let root = folder.path().join("my-ring");
        assert!(fs::read_to_string(root.join("src/main.rs")).unwrap().contains("my_ring::stack"));

        let mut tree = Command::new(env!("CARGO"));
        let tree = Ran::from(tree.args(["tree", "--offline"]).current_dir(&root).output().unwrap());
        assert_eq!(tree.status, 0, "{tree:?}");
        let ours: Vec<_> = tree.out.lines().filter(|line| line.contains(" mts-")).collect();
        assert!(ours.len() > 3 && ours.iter().all(|line| line.contains("vendor")), "{ours:?}");
        for unwanted in ["tokio", " stack-", "compose"] {
            assert!(!tree.out.contains(unwanted), "{}", tree.out);
        }
        let lib = fs::read_to_string(root.join("src/lib.rs")).unwrap();
        assert_eq!(lib.contains("impl Actor<"), arguments.ends_with("--actors"));
        let direct = ours.iter().filter(|it| it.starts_with("├── mts-actor")).count();
        assert_eq!(direct, if arguments.ends_with("--actors") { 2 } else { 0 }, "{ours:?}");
    }
}

#[test]
fn the_actors_fail_on_the_networks_that_their_comment_names() {
    use mts_actor::Network;
    let report = |network| actors::stack(3, network, 2).check(&mts_stack::Checker::new()).unwrap();
    assert!(report(Network::Lossy).to_string().contains("live: refuted"));
    assert!(report(Network::Duplicating).to_string().contains("safe: refuted"));
}

#[test]
fn the_crates_stack_passes_all_that_it_declares() {
    let report = template::stack(3).check(&mts_stack::Checker::new()).unwrap();
    assert!(report.verdict().passed(), "{report}");
}

#[test]
fn an_option_says_where_mts_is() {
    let folder = tempfile::tempdir().unwrap();
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let ran = command("new near --path").arg(checkout).current_dir(&folder).output().unwrap();
    assert!(ran.status.success());
    assert_eq!(mts_in(&folder, "new far --git file:///a\"b").status, 0);
    for (name, source) in [("near", "mts-core\" }"), ("far", r#"{ git = "file:///a\"b" }"#)] {
        let root = folder.path().join(name);
        assert!(fs::read_to_string(root.join("Cargo.toml")).unwrap().contains(source));
        assert!(!root.join("vendor").exists());
    }
}

#[test]
fn a_checkout_without_the_generic_crates_serves_through_those_that_have_their_items() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["mts-core", "compose", "mts-cli"] {
        let home = folder.path().join("old").join(name);
        fs::create_dir_all(&home).unwrap();
        fs::write(home.join("Cargo.toml"), "").unwrap();
    }
    assert_eq!(mts_in(&folder, "new ring --path old").status, 0);
    let read = |file| fs::read_to_string(folder.path().join("ring").join(file)).unwrap();
    let stack = r#"mts-stack = { path = "../old/compose", package = "compose" }"#;
    assert!(read("Cargo.toml").contains(stack));
    let commands = r#"mts-commands = { path = "../../old/mts-cli", package = "mts-cli", default"#;
    assert!(read("program/Cargo.toml").contains(commands));
    assert!(mts_in(&folder, "new other --path old --actors").err.contains("too old for --actors"));
}

#[test]
fn bad_names_are_refused_and_nothing_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("empty")).unwrap();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    let long = "a".repeat(65);
    let names = ["a/b", ".", "9lives", "Ring", "café", "fn", "test", "compose", "stack_ad", &long];
    for arguments in names.into_iter().chain(["empty", "notes", "ring --path empty"]) {
        let ran = mts_in(&folder, &format!("new {arguments}"));
        assert!(ran.status == 2 && ran.err.starts_with("error: "), "{arguments}: {ran:?}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
    assert_eq!(fs::read_dir(folder.path().join("empty")).unwrap().count(), 0);
    assert_eq!(fs::read_to_string(folder.path().join("notes")).unwrap(), "mine");
}
