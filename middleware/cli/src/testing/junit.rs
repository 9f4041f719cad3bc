//! Test results as JUnit XML, which CI systems read.
//!
//! `junit-report` would add 3 s of processor time to a release build, and `quick-junit` 5 s, in place of these 25
//! lines.

use ethogram_plot::escape;

use super::{Case, Suite};

pub(crate) fn junit(suites: &[Suite]) -> String {
    let counts = |cases: Vec<&Case>| {
        format!(r#"tests="{}" failures="{}" errors="0""#, cases.len(), cases.iter().filter(|case| !case.passed).count())
    };
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n",
        counts(suites.iter().flat_map(|suite| &suite.cases).collect())
    );
    for suite in suites {
        let graph = escape(&suite.graph);
        xml += &format!(
            "  <testsuite name=\"{graph}\" {} time=\"{:.3}\">\n",
            counts(suite.cases.iter().collect()),
            suite.wall_seconds
        );
        for case in &suite.cases {
            let (detail, reproduce) = (escape(&case.detail), escape(case.reproduce.as_deref().unwrap_or_default()));
            let failure = if case.passed {
                String::new()
            } else {
                format!("<failure message=\"{detail}\">{reproduce}</failure>")
            };
            xml +=
                &format!("    <testcase classname=\"{graph}\" name=\"{}\">{failure}</testcase>\n", escape(&case.name));
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}
