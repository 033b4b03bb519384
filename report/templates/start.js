// Brings the page to life.

const pageData = JSON.parse(document.getElementById("data").textContent);
showRankings(pageData);
if (pageData.undetected.length) showUndetected(document.getElementById("undetected"), pageData.undetected, pageData.firstRows);
const heatMap = pageData.heatMap && new HeatMap(document.getElementById("heat-map"), pageData.heatMap);
document.querySelectorAll(".command").forEach(addCopyButton);
