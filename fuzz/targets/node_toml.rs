//! `node.toml`. The node is never started, so no address in the input is used.
#![no_main]

use std::{fs, io::Write, sync::LazyLock};

use mts_node::{SecretKey, Server};
use tempfile::TempDir;

static SECRET: LazyLock<SecretKey> = LazyLock::new(|| SecretKey::from_bytes([7; 32]));

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    for name in ["secret.key", "token"] {
        // A temporary file is its owner's alone, as a secret must be.
        let mut file = tempfile::NamedTempFile::new_in(&folder).unwrap();
        file.write_all("07".repeat(32).as_bytes()).unwrap();
        file.persist(folder.path().join(name)).unwrap();
    }
    folder
});

static PUBLIC: LazyLock<String> = LazyLock::new(|| SECRET.public().to_string());

fn open(bytes: &[u8]) -> Result<(), String> {
    let text = mts_text::decode("node.toml", bytes.to_vec()).map_err(|it| it.to_string())?;
    // `token_file` must not lead the fuzzer to files outside the folder.
    if text.contains('/') || text.to_lowercase().contains("2f") && text.contains('\\') {
        return Ok(());
    }
    fs::write(FOLDER.path().join("node.toml"), text.replace("MINE", &PUBLIC)).unwrap();
    Server::open(&*FOLDER).map(drop).map_err(|error| error.to_string())
}

libfuzzer_sys::fuzz_target!(
    init: open(include_bytes!("../seeds/node-toml/alone.toml")).expect("the seed is up to date"),
    |bytes: &[u8]| drop(open(bytes))
);
