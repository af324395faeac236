use crate::{assert_refused, load, steps};

#[test]
fn labels_may_hold_anything() {
    let text = "  des(  7, 5\t, 9)  \r\n\r\n(7,\"f(a, b)\",1)\r\n\t( 007 , bare , 2 )\r\n\
                (7, \"SAY !\"hi\"\", 3)\r\n(7, *, 8)\r\n(7, i, 7)";
    let (file, _) = load(&[("a.aut", text)]).unwrap();
    assert_eq!(file.system().initial().as_str(), "7");
    assert_eq!(
        steps(file.system(), "7"),
        ["f(a, b) → 1", "bare → 2", "SAY !\"hi\" → 3", "* → 8"]
            .map(|it| format!("{it} in [steps]"))
    );
}

#[test]
fn a_header_that_is_off_gives_a_warning() {
    for (text, warning) in [
        (
            "des (0,1,2)\n(0,a,1)\n(1,a,0)",
            "1:8: the header promises 1 transitions; all 2 were read",
        ),
        ("des (0,1,2)\n(0,a,5)", "2:6: the header declares 2 states, but they go up to 5"),
        ("des (0,1,3)\n(0,a,1)", "1:10: the header declares 3 states, but only 2 occur"),
    ] {
        assert_eq!(load(&[("a.aut", text)]).unwrap().1, [format!("a.aut:{warning}")]);
    }
    assert!(load(&[("a.aut", "des (0,1,2)\n(0,a,1)")]).unwrap().1.is_empty());
}

#[test]
fn bad_files_are_refused_with_their_place() {
    for (text, start) in [
        (" \n", " the file is empty"),
        ("(0,a,1)", "1:1: expected the header"),
        ("des (0,2,2)\n(0,a,1)\n", "1:8: the header promises 2 transitions, but the file ends"),
        ("des (0,18446744073709551615,2)", "1:8: the header promises"),
        ("des (0,1,2)\n(0,a,1", "2:1: expected a transition"),
        ("des (0,1,2)\n(0,é,x)", "2:6: expected a whole number"),
        ("des (0,1,2)\n(-1,a,1)", "2:2: expected a whole number"),
        ("des (0,1,2)\n(0,\"a,1)", "2:4: the label opens a quotation"),
        ("des (0,1,2)\n(0,a,0 1/3 1)", "2:6: this is a probability distribution"),
        ("des (0,1,3)\n(0,\"a\",1) (1,\"b\",2)", "2:1: each transition needs a line"),
    ] {
        assert_refused(&[("a.aut", text)], &format!("a.aut:{start}"));
    }
}

#[test]
fn without_an_extension_the_text_gives_the_format() {
    let (file, _) = load(&[("lts", "des (0,1,2)\n(0,a,1)")]).unwrap();
    assert_eq!(steps(file.system(), "0"), ["a → 1 in [steps]"]);
}
