//! A file's batches must together be what reading it whole gives.

use super::*;

fn osm_options() -> [ReadOptions; 3] {
    [ReadOptions::default(), with_key("building"), whole_map()]
}

fn assert_streams_as_it_reads(
    path: &Path,
    options: &ReadOptions,
    batch_points: usize,
    memory: u64,
) {
    let batches = batches_of(path, options, batch_points, memory);
    let whole = match read(path, options) {
        Ok(whole) => whole,
        Err(error) => return assert_eq!(message_of(batches), error.to_string()),
    };
    let batches = batches.unwrap();
    Layer::concat(&batches).assert_same_as(&whole);
    let expected: Vec<usize> = whole
        .batches(batch_points)
        .map(|batch| batch.feature_count())
        .collect();
    assert_eq!(
        batches.iter().map(Layer::feature_count).collect::<Vec<_>>(),
        expected,
        "{}",
        path.display()
    );
}

/// A folder with `layer` in each of the four formats that are streamed.
fn in_four_formats(layer: &Layer) -> (Folder, [PathBuf; 4]) {
    let folder = Folder::new();
    let paths = ["a.shp", "a.gpkg", "a.fgb", "a.parquet"].map(|name| folder.at(name));
    for path in &paths[..3] {
        write_whole(path, layer);
    }
    generated::write_parquet(&paths[3], layer);
    (folder, paths)
}

fn generated_lines() -> (Folder, [PathBuf; 4]) {
    in_four_formats(&generated::lines(4000))
}

#[test]
fn every_fixture_streams_as_it_reads() {
    let folder = unpacked();
    let files = [fixture(""), folder.path().to_owned()]
        .into_iter()
        .flat_map(|folder| folder.read_dir().unwrap());
    for path in files.map(|entry| entry.unwrap().path()) {
        for options in osm_options()
            .into_iter()
            .chain(["roads", "shapes"].map(layer_named))
        {
            for (batch_points, memory) in [(1, 0), (5, 2000), (1000, 1 << 30)] {
                assert_streams_as_it_reads(&path, &options, batch_points, memory);
            }
        }
    }
}

#[test]
fn large_files_stream_as_they_read_and_are_estimated() {
    let (_folder, paths) = generated_lines();
    let options = ReadOptions::default();
    for path in paths {
        for (batch_points, memory) in [(100, 10_000), (20_000, 1 << 20)] {
            assert_streams_as_it_reads(&path, &options, batch_points, memory);
        }
        let share = estimate_points(&path, &options) as f64 / load(&path).vertices.len() as f64;
        assert!((0.9..1.1).contains(&share), "{}: {share}", path.display());
    }
}

#[test]
fn what_cannot_be_opened_twice_has_no_estimate() {
    for path in [Path::new("-"), &fixture("absent.shp"), &fixture("")] {
        assert_eq!(estimate_points(path, &ReadOptions::default()), 0);
    }
}

#[test]
fn the_last_rows_of_a_dbf_decide_the_kind_and_code_page_of_the_first() {
    let (_folder, [shp, ..]) = generated_lines();
    std::fs::remove_file(shp.with_extension("cpg")).unwrap();
    let mut dbf = bytes_of(&shp.with_extension("dbf"));
    // The second field now claims to have no decimals, every third row is deleted, and only the
    // last one has a letter that is not ASCII, in Latin-1.
    dbf[2 * 32 + 17] = 0;
    dbf[29] = 0;
    for row in (1..4000).step_by(3) {
        let start = row_start(&dbf, row);
        dbf[start] = b'*';
    }
    let rows = row_start(&dbf, 0)..row_start(&dbf, 4000);
    for byte in dbf[rows.clone()].iter_mut().filter(|byte| !byte.is_ascii()) {
        *byte = b'A';
    }
    dbf[rows.end - 2] = 0xe4;
    save(&shp.with_extension("dbf"), dbf);
    let whole = load(&shp);
    assert_eq!(
        (
            whole.feature_count(),
            values(&whole, "size")[0],
            values(&whole, "name")[2666]
        ),
        (2667, "5.0", "AAuäe")
    );
    for batch_points in [100, 20_000] {
        assert_streams_as_it_reads(&shp, &ReadOptions::default(), batch_points, 10_000);
    }
}

#[test]
fn a_pbf_streams_as_it_reads_whatever_the_order_of_its_blocks() {
    let folder = Folder::new();
    let path = folder.at("a.osm.pbf");
    let mut blocks = generated::osm_blocks(500);
    for seed in 0..3 {
        save(&path, blocks.concat());
        let layers = osm_options().map(|options| read(&path, &options).unwrap());
        let counts = layers.map(|layer| (layer.feature_count(), layer.vertices.len()));
        // A whole map has paths, the buildings and lakes that are not cut, and two boundaries for
        // each square.
        assert_eq!(
            counts,
            [
                (500, 1450),
                (500, 2450),
                (500 + 2 * 450 + 1000, 1450 + 2 * 2250 + 2900)
            ]
        );
        for options in osm_options() {
            assert_streams_as_it_reads(&path, &options, 100, 30_000);
        }
        fastrand::Rng::with_seed(seed).shuffle(&mut blocks[1..]);
    }
}

#[test]
fn a_failure_of_the_taker_ends_the_stream_and_stays_as_it_is() {
    let (folder, paths) = generated_lines();
    let streaming = Streaming {
        batch_points: 2,
        memory: 1 << 20,
        temp_dir: folder.path(),
    };
    for path in paths
        .into_iter()
        .chain(["roads.shp.zip", "roads.osm.pbf", "roads.geojson"].map(fixture))
    {
        let mut calls = 0;
        let outcome = stream(&path, &ReadOptions::default(), &streaming, &mut |_| {
            calls += 1;
            Err(Error::io("it is full", "Empty it"))
        });
        assert_eq!(
            (calls, outcome.unwrap_err().to_string().as_str()),
            (1, "it is full. Empty it.")
        );
    }
}

#[test]
fn a_message_counts_the_features_of_the_whole_file() {
    let mut layer = generated::lines(4000);
    let mut vertices = layer.vertices.to_vec();
    vertices[layer.vertices_of_feature(3499).start].x = 1e20;
    layer.vertices = vertices.into();
    let (_folder, paths) = in_four_formats(&layer);
    for path in paths {
        let error = batches_of(&path, &ReadOptions::default(), 100, 1 << 20)
            .err()
            .unwrap();
        assert!(
            error
                .to_string()
                .contains("feature 3500 has a vertex at 1e20"),
            "{error}"
        );
        assert_eq!(error.path(), Some(&*path));
    }
}

#[test]
fn a_missing_folder_for_temporary_files_is_named() {
    let absent = fixture("absent");
    let streaming = Streaming {
        batch_points: 2,
        memory: 100,
        temp_dir: &absent,
    };
    let error = stream(
        &fixture("roads.osm.pbf"),
        &ReadOptions::default(),
        &streaming,
        &mut |_| Ok(()),
    )
    .unwrap_err();
    assert_eq!(error.path(), Some(&*absent));
}
