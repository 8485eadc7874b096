// The page is whole without this. It adds the plume's readout, and steps the map without a reload.
const plume = document.getElementById("plume");
const [plot, slider, cursor, readout] = [".plot", "input", ".cursor", "output"].map(name => plume.querySelector(name));
const readings = [...plume.querySelectorAll("li")].map(item => item.textContent.trim().replace(/\s+/g, " "));

function read() {
  cursor.style.left = `${100 * slider.value / slider.max}%`;
  readout.value = readings[slider.value];
  slider.setAttribute("aria-valuetext", readout.value);
}

function point(event) {
  const box = plot.getBoundingClientRect();
  slider.value = Math.round((event.clientX - box.left) / box.width * slider.max);
  read();
}

slider.hidden = cursor.hidden = readout.hidden = false;
slider.addEventListener("input", read);
plot.addEventListener("pointerdown", point);
plot.addEventListener("pointermove", point);
read();

// A browser that goes back restores what was last entered, and not what the page shows.
// On a first visit the event comes only when the pictures have loaded, and must not wipe what was entered meanwhile.
addEventListener("pageshow", event => {
  const hasGoneBack = event.persisted || performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  if (hasGoneBack) document.querySelectorAll("form").forEach(form => form.reset());
});

const lead = document.getElementById("lead");
if (lead) {
  const [source, image] = document.querySelectorAll(".map source, .map img");
  const label = document.getElementById("map-month");
  const months = label.dataset.months.split(",");
  const withLead = address => {
    const url = new URL(address, location.href);
    url.searchParams.set("lead", lead.value);
    return url.href;
  };

  // The lead goes into the address, and into every link and form that keeps the page's choices.
  function showMap() {
    [source.srcset, image.src] = [withLead(source.srcset), withLead(image.src)];
    history.replaceState(null, "", withLead(location.href));
    for (const link of document.querySelectorAll("a[data-keeps]")) link.href = withLead(link.href);
    for (const form of document.forms) {
      if (!form.elements.lead) form.append(Object.assign(document.createElement("input"), {type: "hidden", name: "lead"}));
      form.elements.lead.defaultValue = lead.value;
    }
  }

  let pause;
  lead.form.querySelector("button").hidden = true;
  lead.addEventListener("input", () => {
    label.defaultValue = `${lead.value}, ${months[lead.value]}`;
    clearTimeout(pause);
    pause = setTimeout(showMap, 80);
  });
  lead.addEventListener("change", showMap);
}
