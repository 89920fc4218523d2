select order_id as paid_order, method, paid from {{ ref('payments') }}
