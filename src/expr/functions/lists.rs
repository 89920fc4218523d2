//! Functions of lists.

use hashbrown::HashSet;

use super::call::{Call, whole};
use super::text::split;
use super::{Function, typed};
use crate::error::Result;
use crate::expr::binder::{Binder, Purpose};
use crate::expr::node::Node;
use crate::expr::operators::arithmetic::overflow;
use crate::expr::operators::cast;
use crate::expr::operators::compare::{Comparison, Rank, ranks};
use crate::expr::value::{Kind, List, Type, Vector, collect, map1, map3, rows_of};

pub const FUNCTIONS: &[Function] = &[
    typed("list_value", "…", list_value).noting("Also `[a, b]`"),
    typed("string_to_array string_split split", "text, separator", string_to_array),
    typed("array_get", "list, n", |call| {
        let (list, index) = (call.any(0)?, call.any(1)?);
        item_of(call.binder, list, index)
    })
    .noting("Also `list[n]`"),
    typed("array_length", "list", |call| {
        Ok(Node::call(Type::Integer, [list(call)?.0], |all| map1(all, |list: List| list.len() as i64)))
    }),
    typed("array_contains list_contains", "list, value", contains),
    typed("array_to_string", "list, separator, null?", to_string),
    typed("array_reverse", "list", |call| rearranged(call, |places, _| places.reverse())),
    typed("array_unique", "list", |call| {
        rearranged(call, |places, ranks| {
            let mut seen = HashSet::new();
            places.retain(|&place| seen.insert(&ranks[place as usize]));
        })
    })
    .noting("The list without its repeats"),
    typed("array_lower", "list", |call| extreme(call, false)).noting("Its least item"),
    typed("array_upper", "list", |call| extreme(call, true)).noting("Its greatest item"),
    typed("array_sum", "list", sum),
    typed("array_mean", "list", mean),
];

fn item_type(binder: &Binder, list: &Node) -> Result<Type> {
    match &list.of {
        Type::List(item) => Ok((**item).clone()),
        other => Err(binder.refusal(format!("{other} stands where a list belongs"))),
    }
}

/// The first argument, and the type of its items.
fn list(call: &mut Call) -> Result<(Node, Type)> {
    let list = call.any(0)?;
    item_type(call.binder, &list).map(|item| (list, item))
}

fn list_of(item: Type) -> Type {
    Type::List(Box::new(item))
}

fn list_value(call: &mut Call) -> Result<Node> {
    let items = call.binder.meet_all(call.expressions(), Purpose::Choice(call.want))?;
    let Some(first) = items.first() else {
        return Ok(Node::constant(
            list_of(Type::Null),
            Vector::lists(Vector::null(&Type::Null)?.take(&[]), [Some(0)].into_iter()),
        ));
    };
    Ok(Node::call(list_of(first.of.clone()), items, |all| {
        let picks = rows_of(all).flat_map(|row| (0..all.len() as u32).map(move |part| (part, row as u32)));
        let items = Vector::gather(&Vec::from_iter(all), &Vec::from_iter(picks));
        Ok(Vector::lists(items, rows_of(all).map(|_| Some(all.len()))))
    }))
}

fn string_to_array(call: &mut Call) -> Result<Node> {
    Ok(Node::call(list_of(Type::Text), [call.text(0)?, call.text(1)?], |pair| {
        let of_row = |row| Some(split(pair[0].get(row)?, pair[1].get(row)?).collect::<Vec<_>>());
        let lists: Vec<_> = rows_of(pair).map(of_row).collect();
        let items: Vec<_> = lists.iter().flatten().flatten().copied().collect();
        Ok(Vector::lists(collect(items.into_iter())?, lists.iter().map(|list| list.as_ref().map(Vec::len))))
    }))
}

/// One item of each row's list by its place among all items, or null.
fn picked(lists: &Vector, item: &Type, places: impl Iterator<Item = Option<u32>>) -> Result<Vector> {
    let picks: Vec<_> = places.map(|place| place.map_or((1, 0), |place| (0, place))).collect();
    Ok(Vector::gather(&[lists.items(), &Vector::null(item)?], &picks))
}

/// Counted from 1, or from the end if negative.
pub fn item_of(binder: &mut Binder, list: Node, index: Node) -> Result<Node> {
    let (item, index) = (item_type(binder, &list)?, whole(binder.number(index)?)?);
    Ok(Node::call(item.clone(), [list, index], move |pair| {
        let place = |row| {
            let (list, index): (List, i64) = (pair[0].get(row)?, pair[1].get(row)?);
            list.places().nth(usize::try_from(if index < 0 { list.len() as i64 + index } else { index - 1 }).ok()?)
        };
        picked(&pair[0], &item, rows_of(pair).map(place))
    }))
}

/// Compares a value with each item of a list: whether any holds, or without `is_any` whether all do.
pub fn quantified(binder: &mut Binder, value: Node, comparison: Comparison, list: Node, is_any: bool) -> Result<Node> {
    let (of, operands) = with_items(binder, value, list)?;
    Ok(Node::call(Type::Boolean, operands, move |pair| {
        map1(&[each_item(&of, comparison, pair)?], |truths: List| {
            let mut truths = truths.values::<bool>();
            let settled = truths
                .try_fold(false, |has_null, truth| (truth != Some(is_any)).then_some(has_null || truth.is_none()));
            settled.map_or(Some(is_any), |has_null| (!has_null).then_some(!is_any))
        })
    }))
}

fn contains(call: &mut Call) -> Result<Node> {
    let (list, value) = (call.any(0)?, call.any(1)?);
    let (of, operands) = with_items(call.binder, value, list)?;
    Ok(Node::call(Type::Boolean, operands, move |pair| {
        let truths = each_item(&of, Comparison::EQUAL, pair)?;
        let holds = |row| {
            truths
                .get(row)
                .filter(|_| !pair[0].is_null(row))
                .map(|list: List| list.values().any(|truth| truth == Some(true)))
        };
        collect(rows_of(pair).map(holds))
    }))
}

/// The type in which a value meets a list's items, and the value and the list in it.
fn with_items(binder: &mut Binder, value: Node, list: Node) -> Result<(Type, [Node; 2])> {
    let item = item_type(binder, &list)?;
    let value = binder.read_as(value, item.kind())?;
    let of = if item == Type::Text && value.of != Type::Null { Some(value.of.clone()) } else { value.of.common(&item) };
    let of =
        of.ok_or_else(|| binder.refusal(format!("{} is compared with a list in which each item is {item}", value.of)))?;
    Ok((of.clone(), [cast::to(value, &of)?, cast::to(list, &list_of(of))?]))
}

/// For each row, the list of what comparing its value with each of its list's items gives.
fn each_item(of: &Type, comparison: Comparison, pair: &[Vector]) -> Result<Vector> {
    let (mut rows, mut places) = (Vec::new(), Vec::new());
    let lists: Vec<Option<List>> = rows_of(pair).map(|row| pair[1].get(row)).collect();
    for (row, list) in (0..).zip(&lists) {
        places.extend(list.iter().flat_map(|list| list.places()));
        rows.resize(places.len(), row);
    }
    let truths = comparison.apply(of, &[pair[0].take(&rows), pair[1].items().take(&places)])?;
    Ok(Vector::lists(truths, lists.iter().map(|list| list.map(List::len))))
}

fn to_string(call: &mut Call) -> Result<Node> {
    let for_null = if call.len() > 2 { call.text(2)? } else { Node::null(Type::Text)? };
    let operands = [cast::to(list(call)?.0, &list_of(Type::Text))?, call.text(1)?, for_null];
    Ok(Node::call(Type::Text, operands, |all| {
        map3(all, |list: List, separator: &str, for_null: Option<&str>| {
            list.values().filter_map(|text| text.or(for_null)).collect::<Vec<&str>>().join(separator)
        })
    }))
}

/// Each list with the items that `arrange` leaves of its places, in that order.
fn rearranged(call: &mut Call, arrange: fn(&mut Vec<u32>, &[Rank])) -> Result<Node> {
    let (list, item) = list(call)?;
    Ok(Node::call(list.of.clone(), [list], move |all| {
        let (ranks, mut kept, mut lengths) = (ranks(&item, &[all[0].items()])?.concat(), Vec::new(), Vec::new());
        for row in rows_of(all) {
            let mut places = all[0].get(row).map(|list: List| Vec::from_iter(list.places()));
            places.iter_mut().for_each(|places| arrange(places, &ranks));
            lengths.push(places.as_ref().map(Vec::len));
            kept.extend(places.into_iter().flatten());
        }
        Ok(Vector::lists(all[0].items().take(&kept), lengths.into_iter()))
    }))
}

fn extreme(call: &mut Call, is_greatest: bool) -> Result<Node> {
    let (list, item) = list(call)?;
    Ok(Node::call(item.clone(), [list], move |all| {
        let ranks = ranks(&item, &[all[0].items()])?.concat();
        let place = |row| {
            let list: List = all[0].get(row)?;
            let ranked =
                list.places().map(|place| (&ranks[place as usize], place)).filter(|(rank, _)| **rank != Rank::Null);
            if is_greatest { ranked.max() } else { ranked.min() }.map(|(_, place)| place)
        };
        picked(&all[0], &item, rows_of(all).map(place))
    }))
}

fn numbers(call: &mut Call) -> Result<(Node, Type)> {
    let (list, item) = list(call)?;
    if matches!(item.kind(), Kind::Number | Kind::Boolean) {
        Ok((list, item))
    } else {
        Err(call.refusal("takes a list of numbers"))
    }
}

fn sum(call: &mut Call) -> Result<Node> {
    let (list, item) = numbers(call)?;
    let of = if item.is_float() { Type::Float } else { Type::Decimal(item.scale()) };
    Ok(Node::call(of.clone(), [cast::to(list, &list_of(of.clone()))?], move |all| match of {
        Type::Float => map1(all, |list: List| list.values::<f64>().flatten().reduce(|total, value| total + value)),
        _ => map1(all, |list: List| {
            let mut values = list.values::<i128>().flatten();
            values.next().map(|first| values.try_fold(first, i128::checked_add).ok_or_else(overflow))
        }),
    }))
}

fn mean(call: &mut Call) -> Result<Node> {
    Ok(Node::call(Type::Float, [cast::to(numbers(call)?.0, &list_of(Type::Float))?], |all| {
        map1(all, |list: List| {
            let values: Vec<f64> = list.values().flatten().collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        })
    }))
}
