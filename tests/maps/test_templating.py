import pytest
from jinja2 import DictLoader, Environment

from maps import templating


@pytest.mark.parametrize("writable", [True, False])
def test_a_template_is_compiled_once_where_that_can_be_kept(tmp_path, monkeypatch, writable):
    module, compiled = tmp_path / "templating.py", []
    monkeypatch.setattr(templating, "__file__", str(module))
    if not writable:
        (tmp_path / "__pycache__").touch()

    class Counting(Environment):
        def compile(self, source, *arguments):
            compiled.append(source)
            return super().compile(source, *arguments)

    def drawn(source, code):
        module.write_text(code)
        cache = templating._CompiledTemplates()
        environment = Counting(loader=DictLoader({"page": source}), bytecode_cache=cache)
        return environment.get_template("page").render(x=1)

    assert [drawn("a{{ x }}", "old") for _ in range(2)] == ["a1", "a1"]
    assert len(compiled) == (1 if writable else 2)
    compiled.clear()
    assert [drawn("b{{ x }}", code) for code in ("old", "new")] == ["b1", "b1"]
    assert len(compiled) == 2
