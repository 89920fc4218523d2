{% macro lookup(table, key) %}
    left join {{ ref(table) }}
        on {{ table }}.{{ key }} = o.{{ key }}
{% endmacro %}
