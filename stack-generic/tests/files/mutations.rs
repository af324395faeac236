//! Damaged files are read or refused, and never cause a panic.

use quickcheck::{Gen, QuickCheck};
use stack_generic::SystemFile;

const PIECES: [&str; 14] =
    ["", "\"", ",", "(", ")", "{", "}", "[", "\n", "\\", "é", "-", "null", "99999999999999999999"];

fn refusals_point_into_the_file(aut: bool, edits: Vec<(u16, u8, u8)>) -> bool {
    let (path, sample) = match aut {
        true => ("a.aut", "des (0, 2, 2)\n(0, \"a, (b)\", 1)\n(1, i, 0)\n"),
        false => ("a.json", crate::json::LOWER),
    };
    let mut text = sample.to_owned();
    for (at, length, piece) in edits {
        let start = text.floor_char_boundary(usize::from(at) % (text.len() + 1));
        let end = text.floor_char_boundary(start + usize::from(length % 4));
        text.replace_range(start..end, PIECES[usize::from(piece) % PIECES.len()]);
    }
    SystemFile::parse(path, text.as_str()).err().is_none_or(|problem| {
        problem.place().is_some_and(|place| {
            let line = text.split('\n').nth(place.line - 1);
            line.is_some_and(|line| place.column <= line.chars().count() + 1)
        })
    })
}

#[test]
fn damaged_files_are_refused_with_a_place_inside_them() {
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(4, 1))
        .tests(10_000)
        .quickcheck(refusals_point_into_the_file as fn(_, _) -> _);
}
