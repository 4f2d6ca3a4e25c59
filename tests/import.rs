//! Importing tables, and printing answers as tables.

mod common;

use phdb::{ColumnType, Database, ImportOptions};

fn imported(name: &str, bytes: impl Into<Vec<u8>>, options: &ImportOptions) -> Result<Vec<String>, String> {
    let db = Database::new();
    let outcome = db.main().import_bytes(Some(name.as_ref()), bytes.into(), "t", options, |_, _| {});
    let clauses: Vec<String> = db.main().clauses().unwrap().iter().map(|info| info.clause.to_string()).collect();
    assert!(outcome.is_ok() || clauses.is_empty(), "half an import was kept");
    outcome.map(|_| clauses).map_err(|error| error.to_string())
}

#[test]
fn spreadsheet_variants_give_the_same_facts() {
    let variants = [
        "id,name,price\n007,\"Zoë, Jr\",1250.5\n12,Bo,3\n",
        "\u{feff}id,name,price\r\n007,\"Zoë, Jr\",1250.5\r\n\r\n12,Bo,3\r\n,,\r\n",
        "id;name;price\n007;Zoë, Jr;1.250,5\n12;Bo;3",
        "sep=;\nid;name;price\n=\"007\";Zoë, Jr;1250,5\n12;Bo;3\n",
        "Price list,,\n\nid,name,price,,\n007,\"Zoë, Jr\",\"1,250.5\",,\n 12 , Bo , 3 ,,\n",
        "id,name,price\n,,EUR\n007,\"Zoë, Jr\",１２５０．５\n12,Bo,3\n",
        "id,name,price\n007,\"Zoë, Jr\",1250.5\n12,Bo,3\nTotal,,1253.5\n",
        "id\tname\tprice\r007\tZoë, Jr\t1250.5\r12\tBo\t3\r",
        r#"[{"id": "007", "name": "Zoë, Jr", "price": 1250.5}, {"price": 3, "id": "12", "name": "Bo"}]"#,
        "{\"id\": \"007\", \"name\": \"Zoë, Jr\", \"price\": 1250.5}\n\n{\"id\": \"12\", \"name\": \"Bo\", \"price\": 3}\n",
    ];
    let latin1 = variants[0].chars().map(|c| c as u8).collect::<Vec<u8>>();
    for bytes in variants.map(|text| text.as_bytes().to_vec()).into_iter().chain([latin1]) {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        assert_eq!(
            imported("data", bytes, &ImportOptions::default()).unwrap(),
            ["t('007','Zoë, Jr',1250.5)", "t('12','Bo',3)"],
            "{shown}"
        );
    }
}

#[test]
fn a_bad_row_is_reported_by_line() {
    let mut integers = ImportOptions::default();
    integers.types.push(("b".to_owned(), ColumnType::Integer));
    let cases = [
        ("t.csv", "a,b\n1,2\n\n3\n", "t.csv:4: this row has 1 field, but the header has 2"),
        ("t.csv", "a,b\n1,2\n3,\"4\n5,6\n", "t.csv:3: a quote on this row is never closed"),
        ("t.csv", "a,b\n1,002\n3,x\n", "t.csv:3: column b: \"x\" is not an integer"),
        ("t.csv", "a;b\n1,234;5\n", "t.csv:2: column a: 1,234 could have decimals or thousands"),
        ("t.jsonl", "{\"b\": 1}\n{\"b\": }\n", "t.jsonl:2: column 7: this is not JSON"),
        ("t.json", "[\n{\"b\": 1},\n[2]\n]", "t.json:3: this row has another shape"),
    ];
    for (name, text, message) in cases {
        let error = imported(name, text, &integers).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn importing_a_file_again_replaces_its_facts() {
    let db = Database::new();
    for (name, text) in [("a.csv", "n\n1\n2\n"), ("b.csv", "n\n3\n"), ("a.csv", "n\n4\n")] {
        db.main().import_bytes(Some(name.as_ref()), text.into(), "t", &ImportOptions::default(), |_, _| {}).unwrap();
    }
    assert_eq!(common::answers(&db.main(), "t(X)"), ["X = 4", "X = 3"]);
}

#[test]
fn text_stays_text_in_csv() {
    let (_, out, _) = common::phdb(".", &["query", "member(X-Y, ['=1+1'-(-2), 'a,\"b\"'-f('A')])", "--format", "csv"]);
    assert_eq!(out, "X,Y\n'=1+1,-2\n\"a,\"\"b\"\"\",f('A')\n");
}

#[test]
fn data_that_resembles_a_layout_is_kept() {
    let cases = [
        ("host,ip\nweb,192.168.100.200\n", "t(web,'192.168.100.200')"),
        ("film,wins\nAlien,1\nHeat,0\nTotal Recall,1\n", "t('Total Recall',1)"),
        ("boss,age\n,NA\nann,30\nbo,40\n", "t('','NA')"),
    ];
    for (text, fact) in cases {
        let facts = imported("t.csv", text, &ImportOptions::default()).unwrap();
        assert!(facts.iter().any(|found| found == fact), "{facts:?}");
    }
    let mut options = ImportOptions::default();
    options.all_rows = true;
    assert_eq!(imported("t.csv", "a,n\n,kg\nx,1\ny,2\nTotal,3\n", &options).unwrap().len(), 4);
    assert_eq!(imported("t.csv", "roles\na|b\nc|d\n", &options).unwrap(), ["t('a|b')", "t('c|d')"]);
    let list = "name,ids\nann,\"101,102,103\"\n".into();
    let notes = Database::new().main().import_bytes(None, list, "t", &options, |_, _| {}).unwrap().notes;
    assert!(notes[0].contains("\"101,102,103\" as one"), "{notes:?}");
}
