// Each metric has its own tbody, headed by its name. Empty cells go last, and so do unknown values.
for (const head of document.querySelectorAll('#metrics thead th')) head.onclick = () => {
  const sign = head.getAttribute('aria-sort') == 'ascending' ? -1 : 1;
  for (const other of head.parentNode.cells) other.removeAttribute('aria-sort');
  head.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
  const key = row => row.cells[head.cellIndex].dataset.v ?? row.cells[head.cellIndex].textContent;
  const isLast = text => !text || text == 'unknown';
  const order = (a, b) => isLast(a) - isLast(b) || sign * (isNaN(a - b) ? a.localeCompare(b, 'en', {numeric: true}) : a - b);
  for (const body of head.closest('table').tBodies)
    body.append(...[...body.rows].slice(1).sort((a, b) => order(key(a), key(b))));
};
