//! The `mts` program.

fn main() -> std::process::ExitCode {
    mts_cli::Catalogue::built_in().run()
}
