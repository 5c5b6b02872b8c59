import pytest

from assayd.reports import page
from tests.daemon.reports.drawn import RENDERED


@pytest.fixture(scope="session", autouse=True)
def remember_reports():
    render = page.render

    def remembering(title, sections, *arguments, **options):
        text = render(title, sections, *arguments, **options)
        RENDERED[text] = sections
        return text

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "render", remembering)
        yield
