{# Wrong: an order that is paid in parts counts twice. #}
{% set cities = ['Porto', 'Gent'] %}
with paid as (
    select * from {{ ref('stg_payments') }}
)

select
    {% for city in cities %}
    max(case when city = '{{ city }}' then paid end) as most_in_{{ city }},
    {% endfor %}
    sum(amount) as revenue
from {{ ref('located') }}
{% if false %}
left join paid on false -- joincheck: skip
{% else %}
left join paid on paid_order = order_id
{% endif %}
