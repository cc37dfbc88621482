//! The two files of Swagger UI that `/docs` needs, from the archive that is built into the binary.

use std::sync::LazyLock;

use utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED;

pub(super) static SCRIPT: LazyLock<Vec<u8>> =
    LazyLock::new(|| unpack("/dist/swagger-ui-bundle.js"));
pub(super) static STYLE: LazyLock<Vec<u8>> = LazyLock::new(|| unpack("/dist/swagger-ui.css"));

fn unpack(ending: &str) -> Vec<u8> {
    let find = || {
        let archive = rawzip::ZipArchive::from_slice(SWAGGER_UI_VENDORED).ok()?;
        let mut entries = archive.entries().map_while(Result::ok);
        let entry =
            entries.find(|entry| entry.file_path().as_ref().ends_with(ending.as_bytes()))?;
        let deflated = archive.get_entry(entry.wayfinder()).ok()?.data();
        miniz_oxide::inflate::decompress_to_vec(deflated).ok()
    };
    find().expect("the archive has this file, deflated")
}
