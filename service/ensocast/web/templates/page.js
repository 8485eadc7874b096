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

const lead = document.getElementById("lead");
if (lead) {
  const [source, image] = document.querySelectorAll(".map source, .map img");
  const moved = url => url.replace(/\blead=\d+/, `lead=${lead.value}`);
  let pause;
  lead.form.querySelector("button").hidden = true;
  lead.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(() => [source.srcset, image.src] = [moved(source.srcset), moved(image.src)], 80);
  });
}
