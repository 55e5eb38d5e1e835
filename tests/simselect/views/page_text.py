"""Reads a page as a person would: its words, its pictures and its table."""

import html
import re


def words(markup):
    visible = re.sub(r"(?s)<(style|script)>.*?</\1>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", visible)).split())


def answer_box(page):
    return words(re.search(r'(?s)<div class="answer.*?</div>', page)[0])


def figures(page):
    """Each picture's markup, by its title."""
    found = re.findall(r"(?s)<figure.*?</figure>", page)
    return {words(re.search("<h2>.*?</h2>", one)[0]): one for one in found}


def table(page):
    """By each metric's label: its rows, each of which has its cells' words by heading."""
    markup = re.search(r'(?s)<table id="metrics">.*?</table>', page)[0]
    headings = list(map(words, re.findall("<button>.*?</button>", markup)))
    found = {}
    for body in re.findall(r"(?s)<tbody>.*?</tbody>", markup):
        label, *rows = re.findall("<tr.*?</tr>", body)
        found[words(label)] = [
            dict(zip(headings, map(words, re.findall("<td.*?</td>", row)))) for row in rows
        ]
    return found


def numbers(text):
    return [float(number) for number in re.findall(r"[-+]?\d+(?:\.\d+)?", text)]
