//! The HTML report and the state graphs.

use compose::{Checker, Stack};
use mts_explore::{Error, Format, Graph, HtmlReport};
use stack_generic::{Program, SystemFile};

use crate::{SCRIPT, assert_has, rounds, worker};

#[test]
fn the_report_stands_alone_and_has_every_part() {
    let (stack, checker) = (worker(), Checker::new());
    let (report, table) = (stack.check(&checker).unwrap(), stack.resilience(&checker).unwrap());
    let page = HtmlReport::new(&stack, &report).resilience(&table).render().unwrap();
    assert_has(&page, &["<b>4</b> states", "badge holds", "an unrealised run of job"]);
    assert_has(&page, &["a lasso with a loop of 2 steps", "<q>steps</q>", "&lt;script&gt;"]);
    // The counterexample of a cell is shown with that cell's fault on.
    assert_has(&page, &["skip: worker → job is not safe", ">fault<", "does not follow new"]);
    for banned in ["<script", "<img", "url(", "@import", "http:", "https:", "\u{202e}"] {
        assert!(!page.contains(banned), "{banned}");
    }
    let anchors: Vec<_> =
        page.split("href=\"#").skip(1).flat_map(|it| it.split('"').next()).collect();
    assert_eq!(anchors.len(), 4);
    anchors.iter().for_each(|anchor| assert_has(&page, &[&format!("id=\"{anchor}\"")]));

    assert!(matches!(HtmlReport::new(&rounds(), &report).render(), Err(Error::OtherStack(_))));
}

#[test]
fn a_long_counterexample_shows_its_ends() {
    let dial = |marks: u32| Program::new(0, move |mark| [(mark + 1) % marks]);
    let stack = Stack::new(dial(7)).above(dial(1500), |mark: &u32| Some(mark % 7));
    let stack = stack.declaring(&[compose::Property::Safe]);
    let page = HtmlReport::new(&stack, &stack.check(&Checker::new()).unwrap()).render().unwrap();
    assert_has(&page, &["1,301 more steps", ">violation<"]);
}

#[test]
fn an_exported_layer_reads_back_with_the_same_counts() {
    let checker = Checker::new();
    for (stack, counts, cut) in
        [(worker().switch_on("skip").unwrap(), (4, 5), false), (rounds(), (4, 3), true)]
    {
        let graph = Graph::of(&stack, &checker, Format::Aut).unwrap();
        assert_eq!(((graph.states(), graph.transitions()), graph.is_cut()), (counts, cut));
        let file = SystemFile::parse("back.aut", graph.text()).unwrap();
        assert!(file.warnings().is_empty());
        let back = checker.count(file.system()).unwrap();
        assert_eq!((back.states as usize, back.transitions as usize), counts);
    }
}

#[test]
fn dot_marks_stutters_and_violations_and_escapes_text() {
    let stack = worker().switch_on("skip").unwrap();
    let graph = Graph::of(&stack, &Checker::new(), Format::Dot).unwrap();
    assert_has(
        graph.text(),
        &[
            &format!("1 [label=\"{SCRIPT}\\nσ: new\"];"),
            "0 -> 1 [label=\"wake\", color=gray];",
            "1 -> 2 [label=\"work\"];",
            "1 -> 3 [label=\"skip\", color=red, fontcolor=red, style=dashed];",
            r#"[label="\"><img src=x> \\N &amp;lt; \\u{202e}\\n(1, \"a\","#,
        ],
    );
}

#[test]
fn a_graph_past_a_limit_is_refused() {
    let graph = |checker: Checker| Graph::of(&Stack::new(crate::Log), &checker, Format::Dot);
    let error = graph(Checker::new().depth(20_001)).unwrap_err();
    assert_has(&error.to_string(), &["Log has more than 20,000 transitions"]);
    assert!(matches!(graph(Checker::new().max_states(2)), Err(Error::Stopped(_))));
}
