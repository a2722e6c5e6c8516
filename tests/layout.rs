//! The source keeps to the layout that `docs/architecture.md` describes.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// The names from the crate's root to a module or an item.
type Route = Vec<String>;

/// The text of each file, by its module's route.
type Sources = BTreeMap<Route, String>;

fn read(path: &Path, route: Route, sources: &mut Sources) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
            let name = entry.file_stem().unwrap().to_str().unwrap();
            let step = (!["mod", "lib"].contains(&name)).then(|| name.to_owned());
            if !name.ends_with("tests") {
                read(&entry, route.iter().cloned().chain(step).collect(), sources);
            }
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        sources.insert(route, code_of(&fs::read_to_string(path).unwrap()));
    }
}

/// Leaves out comments, tests and the paths in `pub(in …)`, which may refer to anything. An inline
/// module counts as part of its file, so its paths lose one `super`.
fn code_of(text: &str) -> String {
    let (mut code, mut inline) = (String::new(), None);
    for line in text.replace("pub(in crate::", "pub(in_").lines() {
        let line = line.split("//").next().unwrap();
        if !line.starts_with(' ') && !line.is_empty() {
            inline = line.split_once("mod ").and_then(|(_, rest)| rest.strip_suffix(" {"));
        }
        match inline {
            Some("tests") => {}
            Some(_) => code += &line.replace("super::", "self::").replace("::self::", "::super::"),
            None => code += line,
        }
        code.push('\n');
    }
    code.replace("self::super::", "super::")
}

/// Takes a path such as `a::{b, c::d}` off the front of `text`, and returns each route in it.
fn take_routes(text: &mut &str) -> Vec<Route> {
    if let Some(rest) = text.strip_prefix('{') {
        let mut routes = Vec::new();
        *text = rest.trim_start();
        while !text.starts_with('}') {
            routes.extend(take_routes(text));
            *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',').trim_start();
        }
        *text = &text[1..];
        return routes;
    }
    let (name, rest) = text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()));
    *text = rest.strip_prefix("::").unwrap_or(rest);
    let tails = if rest.starts_with("::") { take_routes(text) } else { vec![Route::new()] };
    tails.into_iter().map(|tail| [vec![name.to_owned()], tail].concat()).collect()
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Every path in the file of `module` that leads into the crate, as a route from the root.
fn routes(sources: &Sources, module: &[String]) -> Vec<Route> {
    let (mut text, mut found) = (sources[module].as_str(), Vec::new());
    while let Some(start) = text.find(is_in_name) {
        text = &text[start..];
        for route in take_routes(&mut text).into_iter().filter(|route| route.len() > 1) {
            let ups = route.iter().take_while(|&name| name == "super").count();
            let is_child = sources.contains_key(&[module, &route[..1]].concat());
            match route[0].as_str() {
                "crate" => found.push(route[1..].to_vec()),
                "self" => found.push([module, &route[1..]].concat()),
                "super" => found.push([&module[..module.len() - ups], &route[ups..]].concat()),
                _ if is_child => found.push([module, &route].concat()),
                _ => {}
            }
        }
    }
    found
}

/// The module that defines what `route` names, behind any re-exports.
fn definer(sources: &Sources, route: &[String]) -> Route {
    let depth = (0..=route.len()).rfind(|&depth| sources.contains_key(&route[..depth])).unwrap();
    let (module, item) = (&route[..depth], route.get(depth));
    let import = routes(sources, module).into_iter().find(|import| {
        item.is_some()
            && import.last() == item
            && import.len() > depth + 1
            && import.starts_with(module)
    });
    import.map_or(module.to_vec(), |import| definer(sources, &import))
}

/// Each pair of a file and another that it uses.
fn imports(sources: &Sources) -> Vec<(Route, Route)> {
    let of = |module: &Route| {
        let used = routes(sources, module).into_iter().map(|route| definer(sources, &route));
        used.map(|used| (module.clone(), used)).collect_vec()
    };
    sources.keys().flat_map(of).filter(|(user, used)| user != used).unique().collect()
}

fn circles(sources: &Sources) -> Vec<String> {
    let mut graph = DiGraph::<String, ()>::new();
    let nodes: BTreeMap<_, _> =
        sources.keys().map(|module| (module, graph.add_node(module.join("/")))).collect();
    graph.extend_with_edges(imports(sources).iter().map(|(user, used)| (nodes[user], nodes[used])));
    let circles = kosaraju_scc(&graph).into_iter().filter(|files| files.len() > 1);
    circles.map(|files| files.iter().map(|&file| &graph[file]).sorted().join(" ")).collect()
}

fn project() -> Sources {
    let mut sources = Sources::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Route::new(), &mut sources);
    sources
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circles(&project()), [""; 0]);
}

#[test]
fn a_folder_uses_only_those_above_it() {
    let sources = project();
    let rows = include_str!("../docs/architecture.md").lines();
    let order = rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once("/` |")?.0));
    let order = order.collect_vec();
    let level = |module: &Route| order.iter().position(|folder| module.iter().take(1).eq([folder]));
    for module in sources.keys().filter(|module| module.len() > 1) {
        assert!(level(module).is_some(), "the folder of {module:?} is not in the list");
    }
    for (user, used) in imports(&sources) {
        assert!(level(&user).is_none() || level(&used) <= level(&user), "{user:?} uses {used:?}");
    }
}

#[test]
fn nothing_that_libcaco_runs_has_a_lock_that_could_outlive_a_fork() {
    let folders = ["field", "cauchy", "schedule", "table", "kernel", "code", "codec"];
    for (module, text) in project() {
        if module.first().is_some_and(|folder| folders.contains(&folder.as_str())) {
            let waits = ["OnceLock", "LazyLock", "call_once", "RwLock", "Condvar", ".lock()"];
            assert_eq!(waits.iter().find(|name| text.contains(*name)), None, "{module:?}");
        }
    }
}

#[test]
fn a_circle_is_found_through_a_re_export_and_through_a_parent() {
    let files = [
        ("", "pub use a::{x::X, y::{self, Y}};"),
        ("a", "struct A; fn f() { z::g() }"),
        ("a x", "use crate::Y;"),
        ("a y", "fn f(_: super::x::X) {}"),
        ("a z", "mod inline {\n    use super::super::A;\n}"),
        ("b", "use c::C;"),
        ("b c", "mod inline {\n    use super::C;\n}\nmod tests {\n    use crate::b::B;\n}"),
    ];
    let route = |names: &str| names.split_whitespace().map(String::from).collect();
    let sources = files.iter().map(|&(names, text)| (route(names), code_of(text))).collect();
    assert_eq!(circles(&sources).into_iter().sorted().collect_vec(), ["a a/z", "a/x a/y"]);
}
