"""A page as a reader sees it, and the slow twins of its figures."""

import html
import re

import numpy as np


def words(page):
    text = re.sub(r"(?s)<(style|script|title)\b.*?</\1>|</?(b|span)>", "", page.html)
    text = html.unescape(re.sub(r"<[^>]*>", " ", text))
    return " ".join(text.split()).replace("\N{MINUS SIGN}", "-")


def mdd(returns):
    wealth = np.append(1, np.cumprod(1 + returns))
    return (1 - wealth / np.maximum.accumulate(wealth)).max()


def total(returns):
    return (1 + returns).prod() - 1
