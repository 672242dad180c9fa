// A double click does one thing. Its second click could otherwise land on the button that has
// moved under the pointer, such as the next row's Remove. Undo and Redo are meant to be repeated.
if (!window.mecgeoClicks) {
  window.mecgeoClicks = true;
  const buttons = ".stButton button, .stFormSubmitButton button, .stDownloadButton button";
  document.addEventListener(
    "click",
    (event) => {
      const button = event.target.closest?.(buttons);
      if (event.detail > 1 && button && !button.closest(".st-key-steps")) {
        event.preventDefault();
        event.stopImmediatePropagation();
      }
    },
    true,
  );
}
