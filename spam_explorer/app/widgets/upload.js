function render({ model, el }) {
  const button = document.createElement("button");
  button.className = "jupyter-button spam-primary";
  button.textContent = model.get("label");
  const picker = document.createElement("input");
  Object.assign(picker, { type: "file", accept: model.get("accept"), hidden: true });
  button.onclick = () => picker.click();
  picker.onchange = async () => {
    const [file] = picker.files;
    const buffers = file.size <= model.get("max_bytes") ? [await file.arrayBuffer()] : [];
    model.send({ name: file.name, size: file.size }, undefined, buffers);
    picker.value = ""; // so that the same file can be chosen again once it is mended
  };
  el.classList.add("spam-upload");
  el.append(button, picker);
}

export default { render };
