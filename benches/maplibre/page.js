// The MapLibre side of the comparison. compare.py calls the exported functions.

import * as maplibre from "/maplibre/node_modules/maplibre-gl/dist/maplibre-gl.mjs";

let map = null;
let poses = [];

// MapLibre has no option that turns anisotropic filtering off on terrain, so the page hides the
// extension. A CPU pays much for that filtering.
const getExtension = WebGL2RenderingContext.prototype.getExtension;
WebGL2RenderingContext.prototype.getExtension = function (name) {
  return name === "EXT_texture_filter_anisotropic" ? null : getExtension.call(this, name);
};

// MapLibre makes mipmaps for each terrain texture that it draws, and each image that it uploads.
let texturesMade = 0;
const generateMipmap = WebGL2RenderingContext.prototype.generateMipmap;
WebGL2RenderingContext.prototype.generateMipmap = function (target) {
  texturesMade += 1;
  generateMipmap.call(this, target);
};

export function describe() {
  const gl = document.createElement("canvas").getContext("webgl2");
  if (gl === null) {
    throw new Error("Chromium has no WebGL 2 with this back end. Try another --back-end");
  }
  const names = gl.getExtension("WEBGL_debug_renderer_info");
  const renderer = gl.getParameter(names.UNMASKED_RENDERER_WEBGL);
  return { maplibre: maplibre.getVersion(), renderer };
}

// Resolves once MapLibre has all the tiles of a pose, and has drawn them.
function settle(pose) {
  return new Promise((resolve, reject) => {
    map.once("idle", resolve);
    map.once("error", (event) => reject(new Error(event.error.message)));
    map.jumpTo(pose);
    map.triggerRepaint();
  });
}

// Replaces the map, and loads the tiles of all its poses.
export async function openMap(style, cycle, fov, [width, height]) {
  map?.remove();
  poses = cycle;
  const container = document.getElementById("map");
  container.style.width = `${width}px`;
  container.style.height = `${height}px`;
  for (const source of Object.values(style.sources)) {
    source.tiles = source.tiles.map((path) => location.origin + path);
  }
  map = new maplibre.Map({
    container,
    style,
    ...poses[0],
    maxPitch: 90,
    maxZoom: 24,
    pixelRatio: 1,
    maxCanvasSize: [width, height],
    interactive: false,
    attributionControl: false,
    renderWorldCopies: false,
    fadeDuration: 0,
  });
  map.setVerticalFieldOfView(fov);
  for (const pose of [...poses, poses[0]]) {
    await settle(pose);
  }

  // MapLibre silently moves a camera that is in the ground, or beyond its limits.
  const isMoved = Math.abs(map.getZoom() - poses[0].zoom) > 0.01
    || Math.abs(map.getPitch() - poses[0].pitch) > 0.1
    || Math.abs(map.getVerticalFieldOfView() - fov) > 0.1;
  const canvas = map.getCanvas();
  if (isMoved || canvas.width !== width || canvas.height !== height) {
    throw new Error("MapLibre cannot take this view's camera at this size");
  }
}

// Draws frames in motion, and returns the number of textures that MapLibre has made for them.
export function drawFrames(count) {
  const gl = map.getCanvas().getContext("webgl2");
  const pixel = new Uint8Array(4);
  // While a user drags the map, MapLibre keeps its terrain textures. `jumpTo` alone does not count
  // as dragging, and would have it draw one of them anew in every other frame.
  map.isMoving = () => true;
  // MapLibre must not draw frames of its own between the timed ones, or while localis is timed.
  map.triggerRepaint = () => {};
  texturesMade = 0;
  for (let frame = 1; frame <= count; frame++) {
    map.jumpTo(poses[frame % poses.length]);
    map.redraw();
    // Reading a pixel waits until the driver has finished the frame.
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
  }
  if (gl.isContextLost()) {
    throw new Error("the WebGL context was lost");
  }
  return texturesMade;
}

// Returns MapLibre's picture beside that of localis. Both PNG files are in Base64.
export async function sideBySide(localisPng, backdrop, captions, credit) {
  const localis = new Image();
  localis.src = `data:image/png;base64,${localisPng}`;
  await localis.decode();
  const { width, height } = localis;
  const gap = 8;
  const line = Math.max(16, Math.round(height / 30));

  const sheet = document.createElement("canvas");
  sheet.width = 2 * width + gap;
  sheet.height = height + 2 * line;
  const pen = sheet.getContext("2d", { willReadFrequently: true });
  pen.fillStyle = "white";
  pen.fillRect(0, 0, sheet.width, sheet.height);
  pen.fillStyle = backdrop;
  pen.fillRect(0, line, width, height);
  // The browser clears a WebGL canvas between tasks, so the map is drawn just before it is copied.
  map.redraw();
  pen.drawImage(map.getCanvas(), 0, line);
  pen.drawImage(localis, width + gap, line);

  pen.fillStyle = "black";
  pen.font = `${Math.round(0.7 * line)}px sans-serif`;
  pen.textBaseline = "middle";
  pen.fillText(captions[0], gap, line / 2);
  pen.fillText(captions[1], width + 2 * gap, line / 2);
  pen.fillText(credit, gap, height + 1.5 * line, sheet.width - 2 * gap);
  return sheet.toDataURL("image/png").split(",")[1];
}
