//! The explorer and the report in a real browser.

use compose::Checker;
use mts_explore::{Explorer, HtmlReport};
use serde_json::json;

use crate::{SCRIPT, chromium::Chromium, rounds, worker};

const LOWER: &str = ".card:first-child";
const UPPER: &str = ".card:last-child";

#[test]
#[ignore = "needs Chromium"]
fn a_visitor_steps_through_a_stack_and_opens_its_counterexamples() {
    let mut tab = Chromium::start();
    tab.open(&Explorer::new(worker()).serve(0).unwrap().url());
    steps_by_mouse_and_keyboard(&mut tab);
    opens_counterexamples(&mut tab);
    reads_in_the_dark_and_in_a_narrow_window(&mut tab);
    reads_the_report(&mut tab);
    assert_eq!(json!(tab.complaints), json!([]));
}

#[track_caller]
fn assert_text_stayed_text(tab: &mut Chromium) {
    let made = "[window.ran ?? false, document.querySelectorAll('body script, img').length]";
    assert_eq!(tab.eval(made), json!([false, 0]));
}

fn steps_by_mouse_and_keyboard(tab: &mut Chromium) {
    tab.sees(LOWER, "idle");
    tab.sees("#take-0", "stutter");
    tab.click("#take-0");
    tab.sees(LOWER, SCRIPT);
    tab.sees(UPPER, "stutter");
    tab.sees("#take-1", "\"><img src=x>");
    assert_text_stayed_text(tab);

    // A page loaded whole would run a script that one changed in place would not.
    let shared = tab.eval("location.href");
    tab.open(shared.as_str().unwrap());
    tab.sees(LOWER, SCRIPT);
    assert_text_stayed_text(tab);

    tab.press("1");
    tab.press("1");
    tab.sees(UPPER, "done");
    tab.sees("#steps", "No step is enabled");
    tab.press("ArrowLeft");
    tab.sees(UPPER, "begun");
    tab.press("Home");
    tab.sees("#place", "Step 0 of 3");
    tab.press("ArrowDown");
    tab.until("document.activeElement.id == 'take-0'");
    tab.press("Enter");
    tab.sees("#place", "Step 1 of 3");
    tab.eval("history.back()");
    tab.sees("#place", "Step 0 of 3");
}

fn opens_counterexamples(tab: &mut Chromium) {
    tab.press("c");
    tab.click("#open-1");
    tab.sees(".refutation", "live: refuted by a lasso");
    tab.sees(".starved", "steps");
    assert_eq!(tab.eval("document.querySelectorAll('.row.looping').length"), 2);
    tab.press("ArrowRight");
    tab.sees("#place", "Step 1 of 2, in the loop");

    tab.click("#open-2");
    tab.sees(".refutation", "an unrealised run of job");

    tab.click("#fault-0");
    tab.sees("#check", "Run the checks");
    tab.click("#check");
    tab.click("#open-0");
    tab.sees(".refutation", "safe: refuted");
    tab.sees(".card.broken", "that does not follow new");
    tab.sees("#run", SCRIPT);
    assert_text_stayed_text(tab);

    tab.open(&format!("{}?run=9", Explorer::new(worker()).serve(0).unwrap().url()));
    tab.sees("#problem", "Step 1 is not enabled");
}

fn reads_in_the_dark_and_in_a_narrow_window(tab: &mut Chromium) {
    let url = Explorer::new(rounds()).serve(0).unwrap().url();
    tab.open(&format!("{url}?run={}", ["0"; 20].join(".")));
    let is_dark = "getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] < 128";
    for (scheme, dark) in [("light", false), ("dark", true)] {
        let features = json!([{"name": "prefers-color-scheme", "value": scheme}]);
        tab.call("Emulation.setEmulatedMedia", json!({"features": features}));
        tab.until(&format!("({is_dark}) == {dark}"));
    }
    tab.press("t");
    tab.until(&format!("!({is_dark})"));

    let lefts = "new Set([...document.querySelectorAll('.card')].map(it => it.offsetLeft)).size";
    assert_eq!(tab.eval(lefts), 2);
    let phone = json!({"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false});
    tab.call("Emulation.setDeviceMetricsOverride", phone);
    tab.until(&format!("{lefts} == 1"));
    assert_eq!(tab.eval("document.documentElement.scrollWidth <= innerWidth"), true);
}

fn reads_the_report(tab: &mut Chromium) {
    let (stack, checker) = (worker(), Checker::new());
    let (report, table) = (stack.check(&checker).unwrap(), stack.resilience(&checker).unwrap());
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("report.html");
    let page = HtmlReport::new(&stack, &report).resilience(&table).render().unwrap();
    std::fs::write(&file, page).unwrap();
    tab.open(&format!("file://{}", file.display()));
    tab.sees("#check-1", SCRIPT);
    tab.click("a[href='#cell-1-0']");
    tab.sees(".folded[open]", "that does not follow new");
    assert_text_stayed_text(tab);
}
