use ethogram_core::Rng;

use super::*;
use crate::tree::groot_model;

fn errors_of(xml: &str) -> Diagnostics {
    Trial::load(&File::in_memory("t.xml", xml), "").err().unwrap_or_default()
}

fn assert_refused(xml: &str, expected: &str) {
    let errors = errors_of(xml).to_string();
    assert!(errors.contains(expected), "no `{expected}` in {errors}");
}

#[test]
fn mistakes_come_all_at_once_with_their_lines_and_suggestions() {
    let body = "<Sequence>\n<Slep msec='1'/>\n<Sleep mesc='1'/>\n<Script code='a := (1'/>\n<Inverter/>
        <AlwaysSuccess _skipif='true'/>\n<SubTree ID='Mian'/></Sequence>";
    let errors = errors_of(&document(body));
    let found: Vec<_> = errors.iter().map(|error| (error.place().unwrap().line(), error.to_string())).collect();
    let expected = ["`Sleep`?", "`msec`?", "`)` is missing", "takes one child", "`_skipIf`?", "`Main`?"];
    assert_eq!(found.len(), expected.len(), "{errors}");
    for ((line, error), (expected, at)) in found.iter().zip(expected.iter().zip(3..)) {
        assert!(*line == at && error.contains(expected), "{error}");
    }
}

#[test]
fn an_unwritten_key_is_found_beside_other_mistakes_but_not_because_of_them() {
    let body = "<Sequence><Fly out='{a}'/><Script code='b := ('/><Script code='c := a + b + d'/></Sequence>";
    let errors = errors_of(&document(body));
    let messages: Vec<_> = errors.iter().map(|error| error.message()).collect();
    assert_eq!(messages, ["unknown node `Fly`", "the script ends too soon", "nothing writes the key `d`"]);
}

#[test]
fn each_mistake_is_named() {
    for (body, expected) in [
        ("<Sequence><Script code='speed := 1'/><Sleep msec='{sped}'/></Sequence>", "did you mean `speed`?"),
        ("<Script code='a = 1'/>", "`:=` makes one"),
        ("<Script code='a += 1'/>", "nothing writes the key `a`"),
        (&with_subtree("<SubTree ID='Sub' _post='a := 1'/>", "<Sleep msec='{a}'/>"), "a=\"{a}\""),
        (&with_subtree("<SubTree ID='Sub' a='{b}'/>", "<Sleep msec='{a}'/>"), "nothing writes the key `a`"),
        (&with_subtree("<SubTree ID='Sub'/>", "<SubTree ID='Main'/>"), "Main -> Sub -> Main"),
        (&with_subtree("<Sub/>", "<AlwaysSuccess/>"), "<SubTree ID=\"Sub\"/>"),
        (&with_subtree("<AlwaysSuccess/>", "<Unused/>"), "unknown node `Unused`"),
        ("<Sleep/>", "needs its port `msec`"),
        ("<Sleep msec='-1'/>", "not zero or more"),
        ("<Sleep msec='1,5'/>", "not a whole number"),
        ("<Sleep msec='1' msec='2'/>", "given twice"),
        ("<AlwaysSuccess skipIf='true'/>", "`_skipIf`?"),
        ("<Action/>", "needs the attribute `ID`"),
        ("<SetBlackboard value='1' output_key='{a}'/>", "without braces"),
        ("<LoopInt queue='1;x'><AlwaysSuccess/></LoopInt>", "`x` is not a whole number"),
        ("<LoopInt queue='1' value='item'><AlwaysSuccess/></LoopInt>", "value=\"{item}\""),
        ("<Parallel success_count='2'><AlwaysSuccess/></Parallel>", "more than its 1 children"),
        ("<Switch2 variable='a'><AlwaysSuccess/></Switch2>", "takes 3 children"),
        ("<RateController hz='0'><AlwaysSuccess/></RateController>", "above zero"),
        ("<ScriptCondition code='true and false'/>", "write `&&`"),
        ("<Script code='a := 1x'/>", "`1x` is not a number"),
        ("<Sequence><AlwaysSuccess/>", "not valid XML"),
        ("", "has one child, not 0"),
    ] {
        assert_refused(&document(body), expected);
    }
    assert_refused(&document("<AlwaysSuccess/>").replace("'4'", "'3'"), "only format 4");
    assert_refused("<root><BehaviorTree ID='A'/><BehaviorTree ID='A'/></root>", "already defined");
    assert_refused("", "there is no XML");
}

#[test]
fn a_file_reads_as_groot_and_people_write_it() {
    let xml = "\u{feff}<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<root BTCPP_format=\"4\">\r\n<!-- a -- b -->
        <BehaviorTree ID=\"Only\" _description=\"all\"><Control ID=\"Sequence\" _uid=\"1\">
        <Script code=\"a := 1 < 2 && 2 &gt; 1;&#10;b := 'x&amp;y'\" _skipIf=\"\" _description=\"é\"/>
        <Action ID=\"Go\" to=\"{a}\" error=\"\"/><Parallel success_count=\"\"><Go/></Parallel></Control></BehaviorTree>
        <TreeNodesModel><Action ID=\"Go\" editable=\"true\"><input_port name=\"to\">Where</input_port>
        <output_port name=\"error\"/><MetadataFields/></Action></TreeNodesModel></root>\r\n";
    let mut trial = Trial::load(&File::in_memory("t.xml", xml), "*=success").unwrap();
    assert_eq!(trial.tick(), "Go:success Go:success success");
    assert_eq!(serde_json::json!(trial.run.blackboard()), serde_json::json!({ "a": 1.0, "b": "x&y" }));
}

#[test]
fn includes_are_relative_and_read_once_and_a_loop_of_them_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    let includes = "<include path='parts/a.xml'/><include path='parts\\b.xml'/></root>";
    write("main.xml", &document("<SubTree ID='B'/>").replace("</root>", includes));
    write("parts/a.xml", "<root><include path='b.xml'/></root>");
    write("parts/b.xml", "<root><BehaviorTree ID='B'><Sleep msec='3'/></BehaviorTree></root>");
    let load = || Trial::load(&File::on_disk(folder.path().join("main.xml")), "");
    assert_eq!(load().unwrap().finish(), (Status::Success, 3));
    write("parts/b.xml", "<root>\n<include path='../main.xml'/></root>");
    let errors = load().err().unwrap().to_string();
    assert!(errors.contains("includes itself") && errors.contains("b.xml:2"), "{errors}");
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let nested =
        |depth: usize| format!("{}<AlwaysSuccess/>{}", "<Inverter>".repeat(depth - 1), "</Inverter>".repeat(depth - 1));
    assert_eq!(Trial::new(&nested(256), "").tick(), "failure");
    assert_refused(&document(&nested(257)), "at most 256 nodes deep");
    assert_refused(&"<a>".repeat(1_000_000), "at most 256 nodes deep");
    assert_refused(&document(&with_subtree("<SubTree ID='Sub'/>", &nested(256))), "at most 256 deep");
    assert_refused(&document(&" ".repeat(5 << 20)), "larger than 4 MB");
    assert_refused(&document(&format!("<Script code='{}'/>", "(".repeat(5000))), "at most 256 words");
    assert_refused(&document(&format!("<{}/>", "x".repeat(257))), "at most 256 bytes");
    let doubling = |level: u32| {
        let next = format!("<SubTree ID='T{}'/>", level + 1);
        format!("</BehaviorTree><BehaviorTree ID='T{level}'><Sequence>{next}{next}</Sequence>")
    };
    let trees: String = (0..60).map(doubling).collect();
    let body = format!("<SubTree ID='T0'/>{trees}</BehaviorTree><BehaviorTree ID='T60'><AlwaysSuccess/>");
    assert_refused(&document(&body), "at most 100000 nodes");
    assert_eq!(errors_of(&document(&format!("<Sequence>{}</Sequence>", "<X/>".repeat(9000)))).len(), 200);
}

#[test]
fn no_entity_is_expanded() {
    assert_refused(&format!("<!DOCTYPE root [<!ENTITY a 'b'>]>{}", document("<AlwaysSuccess/>")), "cannot declare");
    let mut trial = Trial::new("<SetBlackboard value='&a;' output_key='k'/>", "");
    trial.finish();
    assert_eq!(trial.run.blackboard()["k"], "&a;");
}

#[test]
fn the_model_for_groot_is_escaped_and_reads_back() {
    let xml = "<root><TreeNodesModel><Condition ID='Near'>
        <input_port name='to' default='&quot;a&quot; &lt; b'>x &amp; y</input_port></Condition></TreeNodesModel></root>";
    let model_of = |xml: &str| groot_model(TreeFile::read(&File::in_memory("m.xml", xml)).unwrap().declared());
    let model = model_of(xml);
    assert!(
        model.contains("<input_port name=\"to\" default=\"&quot;a&quot; &lt; b\">x &amp; y</input_port>"),
        "{model}"
    );
    assert!(model.contains("<Control ID=\"RecoveryNode\">") && !model.contains("\"Sequence\""), "{model}");
    assert_eq!(model_of(&model), model);
}

#[test]
fn a_damaged_file_is_refused_or_runs_and_never_panics() {
    let main = "<Sequence><Script code=\"a := 0x1; é := 'ü' .. -a\"/><SubTree ID='Sub' n='{a}' _while='a &lt; 2.5e0'/>
        <Switch2 variable='{é}' case_1='1'><Sleep msec='{a}'/><Go/><Go/></Switch2></Sequence>";
    let sub = "<Parallel success_count='-1'><Repeat num_cycles='{n}'><Go _post='n += n ? 1 : ~2'/></Repeat></Parallel>";
    let whole: Vec<char> = document(&with_subtree(main, sub)).chars().collect();
    let (mut rng, mut ran) = (Rng::new(1, "damage"), 0);
    for _ in 0..4000 {
        let mut damaged = whole.clone();
        let (at, from) = (rng.below(whole.len()), rng.below(whole.len()));
        damaged.splice(at..(at + from % 3).min(whole.len()), whole[from..].iter().take(at % 3).copied());
        match Trial::load(&File::in_memory("t.xml", String::from_iter(damaged)), "Go=running,success") {
            Ok(mut trial) => ran += (0..5).filter(|_| trial.run.tick(trial.now, &mut trial.leaves).is_ok()).count(),
            Err(errors) => assert!(errors.to_string().contains("t.xml:"), "{errors}"),
        }
    }
    assert!(ran > 1000, "{ran}");
}
