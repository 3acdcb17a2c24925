/* Streamlit's side of the map. Shapes, views and cameras are kept on the top page, which outlives this frame. */
{
  const atlas = new Atlas(document.body);
  const kept = (window.parent.saeAtlas ??= { shapes: {}, views: {}, cameras: {} });
  const send = (type, more) => window.parent.postMessage({ isStreamlitMessage: true, type, ...more }, "*");
  const tell = (value) => send("streamlit:setComponentValue", { value: { ...value, at: Date.now() }, dataType: "json" });
  let shown, asked;
  window.frameElement?.setAttribute("title", "Map");
  atlas.onPause = (period) => tell({ period });
  window.addEventListener("message", (event) => {
    if (event.source !== window.parent || event.data.type !== "streamlit:render") return;
    const { shapes, shapesKey, view, viewKey, slot, marks, picks, height } = event.data.args, wanted = shapesKey + viewKey;
    if (shapes) kept.shapes[shapesKey] = shapes;
    if (view) kept.views[slot] = [viewKey, view].join("");
    send("streamlit:setFrameHeight", { height });
    if (!kept.shapes[shapesKey] || !kept.views[slot]?.startsWith(viewKey)) {
      if (asked !== wanted) tell({ lacking: true });
      asked = wanted;
      return;
    }
    const place = `${window.parent.location.pathname} ${shapesKey}`, camera = JSON.parse(kept.cameras[place] ?? "null");
    const fresh = atlas.shapes?.key !== shapesKey;
    atlas.onMove = (moved) => { kept.cameras[place] = JSON.stringify(moved); };
    atlas.onPick = (area, second) => {
      second &&= atlas.marks.length > 0 && atlas.marks[0] !== area;
      atlas.mark(second ? [atlas.marks[0], area] : [area]);  // at once; the page follows
      if (picks) tell({ area, second, shapesKey });
    };
    if (wanted !== shown) atlas.show(fresh ? JSON.parse(kept.shapes[shapesKey]) : atlas.shapes, JSON.parse(kept.views[slot].slice(viewKey.length)), camera);
    [shown, asked] = [wanted, null];
    if (picks) atlas.mark(marks, !(fresh && camera));
  });
  send("streamlit:componentReady", { apiVersion: 1 });
}
