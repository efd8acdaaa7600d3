//! A file's batches must together be what reading it whole gives.

use super::*;

fn osm_options() -> [ReadOptions; 3] {
    let key = ReadOptions {
        osm_key: Some("building".into()),
        ..Default::default()
    };
    [
        ReadOptions::default(),
        key,
        ReadOptions {
            osm_map: true,
            ..Default::default()
        },
    ]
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
        Err(error) => {
            return assert_eq!(
                batches.err().map(|error| error.to_string()),
                Some(error.to_string())
            );
        }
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

/// A folder with the same 4,000 lines in four formats.
fn generated_lines() -> (TempDir, [PathBuf; 4]) {
    let folder = TempDir::new().unwrap();
    let layer = generated::lines(4000);
    let paths = ["a.shp", "a.gpkg", "a.fgb", "a.parquet"].map(|name| folder.path().join(name));
    paths[..3]
        .iter()
        .for_each(|path| write_whole(path, std::slice::from_ref(&layer)));
    generated::write_parquet(&paths[3], &layer);
    (folder, paths)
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
    let mut dbf = std::fs::read(shp.with_extension("dbf")).unwrap();
    let [header_length, row_length] =
        [8, 10].map(|at| usize::from(u16::from_le_bytes([dbf[at], dbf[at + 1]])));
    // The second field now claims to have no decimals, every third row is deleted, and only the
    // last one has a letter that is not ASCII, in Latin-1.
    dbf[2 * 32 + 17] = 0;
    dbf[29] = 0;
    dbf[header_length..]
        .chunks_exact_mut(row_length)
        .skip(1)
        .step_by(3)
        .for_each(|row| row[0] = b'*');
    dbf[header_length..]
        .iter_mut()
        .filter(|byte| !byte.is_ascii())
        .for_each(|byte| *byte = b'A');
    dbf[header_length + 4000 * row_length - 2] = 0xe4;
    std::fs::write(shp.with_extension("dbf"), dbf).unwrap();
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
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.osm.pbf");
    let mut blocks = generated::osm_blocks(500);
    for seed in 0..3 {
        std::fs::write(&path, blocks.concat()).unwrap();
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
    let (_folder, paths) = generated_lines();
    let mut layer = generated::lines(4000);
    let mut vertices = layer.vertices.to_vec();
    vertices[layer.vertices_of_feature(3499).start].x = 1e20;
    layer.vertices = vertices.into();
    paths[..3]
        .iter()
        .for_each(|path| write_whole(path, std::slice::from_ref(&layer)));
    generated::write_parquet(&paths[3], &layer);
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
