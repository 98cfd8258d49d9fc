// Draws the 3-D view of report.html, and joins it to the controls that the page has round it.
function showView(figure) {
  if (!document.createElement("canvas").getContext("webgl")) return;
  document.getElementById("no-view").hidden = true;
  document.getElementById("turnable").hidden = false;
  const scene = document.getElementById("scene");
  const frame = scene.parentElement;

  // A wheel or an upright swipe belongs to the page, and Plotly would keep both for itself.
  frame.addEventListener("wheel", (event) => event.ctrlKey || event.stopPropagation(), true);
  let start;
  function onTouch(event) {
    const touch = event.touches[0];
    if (event.type === "touchstart") start = touch;
    const across = Math.abs(touch.screenX - start.screenX);
    if (Math.abs(touch.screenY - start.screenY) > across) event.stopPropagation();
    event.preventDefault = () => {};
  }
  for (const kind of ["touchstart", "touchmove"]) frame.addEventListener(kind, onTouch, true);

  const { camera, aspectratio } = figure.layout.scene;
  const way = camera.eye;
  const fitted = () => fittingCamera(way, aspectratio.z, frame.clientWidth, frame.clientHeight);
  figure.layout.scene.camera = fitted();

  const config = {
    displaylogo: false,
    displayModeBar: true,
    modeBarButtons: [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
    typesetMath: false,
  };
  Plotly.newPlot(scene, figure.data, figure.layout, config).then(() => {
    // The pointer's depth is too coarse to tell the coverage from the ground or a line on it.
    function letThePointerThrough() {
      for (const trace of Object.values(scene._fullLayout.scene._scene.traces)) {
        if (trace.data.hoverinfo !== "skip" || trace.data.name === "Buildings") continue;
        (trace.mesh ?? trace.linePlot).drawPick = () => {};
      }
    }
    letThePointerThrough();
    scene.on("plotly_afterplot", letThePointerThrough);
    let width = frame.clientWidth;
    new ResizeObserver(() => {
      if (!frame.clientWidth) return;
      const size = { width: frame.clientWidth, height: frame.clientHeight };
      Plotly.relayout(scene, size.width === width ? size : { ...size, "scene.camera": fitted() });
      width = size.width;
    }).observe(frame);
  });

  const menu = document.getElementById("layer");
  menu?.addEventListener("change", () => {
    const shown = [...menu.options].map((option) => option.selected);
    document.querySelectorAll(".scale").forEach((scale, index) => (scale.hidden = !shown[index]));
    Plotly.restyle(scene, { visible: shown }, [...shown.keys()]);
  });
  for (const box of document.querySelectorAll(".legend input")) {
    const index = figure.data.findLastIndex((trace) => trace.name === box.value);
    box.addEventListener("change", () => Plotly.restyle(scene, { visible: box.checked }, [index]));
  }
}

// Returns the nearest camera, along a way from the ground's centre, that shows the site with its
// labels. The ground is one unit wide, the labels' size is fixed, and Plotly's view is 45° high.
function fittingCamera(way, siteHeight, width, height) {
  const bearing = Math.atan2(way.y, way.x), rise = Math.atan2(way.z, Math.hypot(way.x, way.y));
  const focal = height / 2 / Math.tan(Math.PI / 8);
  // The labels are on the near side, so the camera looks a little under the ground.
  const drop = (distance) => (55 * distance) / focal;
  const fits = (distance) => ([x, y, above, room]) => {
    const near = x * Math.cos(bearing) + y * Math.sin(bearing), z = above + drop(distance);
    const right = y * Math.cos(bearing) - x * Math.sin(bearing);
    const up = z * Math.cos(rise) - near * Math.sin(rise);
    const scale = focal / (distance - near * Math.cos(rise) - z * Math.sin(rise));
    const isWithin = Math.abs(scale * right) < width / 2 - room && -scale * up < height / 2 - room;
    return scale > 0 && isWithin && scale * up < height / 2 - (above ? 0 : 56);
  };
  // Each point has the room in pixels that an axis's title, a tick's label or a roof needs.
  const points = [-0.5, 0.5].flatMap((a) => [
    ...[[a, 0, 0, 96], [0, a, 0, 96], [a, a, 0, 48], [a, -a, 0, 48]],
    ...[[a, a, siteHeight, 0], [a, -a, siteHeight, 0]],
  ]);
  let distance = 1;
  while (distance < 8 && !points.every(fits(distance))) distance *= 1.02;
  const scale = distance / Math.hypot(way.x, way.y, way.z);
  const floor = -siteHeight / 2 - drop(distance);
  return {
    center: { x: 0, y: 0, z: floor },
    eye: { x: scale * way.x, y: scale * way.y, z: scale * way.z + floor },
    up: { x: 0, y: 0, z: 1 },
  };
}
