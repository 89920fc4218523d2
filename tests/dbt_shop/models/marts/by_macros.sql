{{ config(meta={'joincheck': {'payments': {'expect': '1:m'}}}) }}
select o.order_id, city, paid
from {{ ref('orders') }} o
{{ lookup('customers', 'customer_id') }}
{{ lookup('payments', 'order_id') }}
