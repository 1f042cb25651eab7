"""The OpenAPI description as a plain page, with no script and nothing from elsewhere."""

from typing import Any

from jinja2 import Environment

TEMPLATE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>wearcast API</title>
<style>
:root { color-scheme: light dark; }
body { max-width: 800px; margin: 0 auto; padding: 0 16px 40px; font: 15px/1.45 sans-serif; }
h2, h3 { margin: 28px 0 4px; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
</style>
{% macro link(schema) %}
{% set name = schema["$ref"].rpartition("/")[2] %}<a href="#{{ name }}">{{ name }}</a>
{% endmacro %}
<h1>wearcast API</h1>
<p>{{ info.description }}</p>
<p>For a program, the same is in <a href="openapi.json">openapi.json</a>.
  <a href="./">Back to the report</a>.</p>
{% for path, operations in paths.items() %}{% for method, operation in operations.items() %}
<h2><code>{{ method|upper }} {{ path }}</code></h2>
<p><strong>{{ operation.summary }}.</strong> {{ operation.description }}</p>
<ul>
  {% for parameter in operation.parameters %}
  <li><code>{{ parameter.name }}</code> in the {{ parameter.in }}. {{ parameter.description }}</li>
  {% endfor %}
  {% for body in (operation.requestBody or {}).get("content", {}).values() %}
  <li>Takes {% if "$ref" in body.schema %}{{ link(body.schema) }}{% else %}up to
    {{ body.schema.maxItems|int }} rows: <pre>{{ body.schema.examples[0]|tojson }}</pre>{% endif %}</li>
  {% endfor %}
  {% for answer in operation.responses["200"].content.values() if "$ref" in answer.schema %}
  <li>Gives {{ link(answer.schema) }}</li>
  {% endfor %}
</ul>
{% endfor %}{% endfor %}
<h2>Objects</h2>
{% for name, schema in components.schemas.items() %}
<h3 id="{{ name }}">{{ name }}</h3>
<p>{{ schema.description }}</p>
<ul>
  {% for field, about in schema.properties.items() %}
  <li><code>{{ field }}</code> {{ about.description }}
    {% if "$ref" in about.get("items", {}) %}A list of {{ link(about["items"]) }}{% endif %}</li>
  {% endfor %}
</ul>
{% endfor %}
</html>
"""


def docs_page(description: dict[str, Any]) -> str:
    return Environment(autoescape=True).from_string(TEMPLATE).render(description)
