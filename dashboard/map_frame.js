/* Streamlit's side of the map. Shapes and cameras are kept on the top page, which outlives this frame. */
function startAtlas(map) {
  const atlas = new Atlas(document.body, map);
  const kept = (window.parent.saeAtlas ??= { shapes: {}, cameras: {} });
  const send = (type, more) => window.parent.postMessage({ isStreamlitMessage: true, type, ...more }, "*");
  let shown;
  window.addEventListener("message", (event) => {
    if (event.source !== window.parent || event.data.type !== "streamlit:render") return;
    const { shapes, shapesKey, view, height } = event.data.args;
    if (shapes) kept.shapes[shapesKey] = JSON.stringify(shapes);
    send("streamlit:setFrameHeight", { height });
    if (!kept.shapes[shapesKey]) {
      if (shown !== shapesKey) send("streamlit:setComponentValue", { value: Date.now(), dataType: "json" });
      shown = shapesKey;
      return;
    }
    const wanted = shapesKey + JSON.stringify(view);
    if (wanted === shown) return;
    shown = wanted;
    const place = `${window.parent.location.pathname} ${shapesKey}`;
    atlas.onMove = (camera) => { kept.cameras[place] = JSON.stringify(camera); };
    const current = atlas.shapes?.key === shapesKey ? atlas.shapes : JSON.parse(kept.shapes[shapesKey]);
    atlas.show(current, view, JSON.parse(kept.cameras[place] ?? "null"));
  });
  send("streamlit:componentReady", { apiVersion: 1 });
}
