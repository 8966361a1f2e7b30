// An SLD's rules as layers. MapServer gives a layer the type of its last rule, and so would draw only what that one draws.
import type { Rule } from '../formats/sld.js';
import type { Tree } from '../formats/xml-tree.js';
import { type Content, element, tag, type XmlElement } from '../formats/xml-write.js';
import { type Columns, conditionOf } from './filter-sql.js';
import type { VectorFacts } from './layer.js';

/** By dimension. Each draws features of its own dimension and of those above. */
const SYMBOLIZERS = ['PointSymbolizer', 'LineSymbolizer', 'PolygonSymbolizer'];

/** What one rule draws of the features of one dimension. */
export interface Stratum {
  dimension: number;
  /** In SQL. */
  condition: string;
  scales: Rule['scales'];
  rule: XmlElement;
}

const isShape = ({ name }: Tree): boolean => SYMBOLIZERS.includes(name);

/** In the order of drawing. */
export function strataOf(styles: Rule[][], facts: VectorFacts): Stratum[] {
  const columns = new Map(facts.columns);
  return styles.flatMap((rules) =>
    facts.dimensions.toReversed().flatMap((dimension) =>
      rules.flatMap((rule) => {
        const drawn = rule.symbolizers.filter(({ name }) => SYMBOLIZERS.indexOf(name) <= dimension);
        const symbolizers = drawn.flatMap((each) => written(each, columns) ?? []);
        if (symbolizers.length === 0) return [];
        const needsType = dimension > 0 && drawn[0]?.name !== SYMBOLIZERS[dimension];
        const markup = tag('Rule', needsType && unseen(dimension), symbolizers);
        return casesOf(rule, rules, columns).map((each) => ({ ...each, dimension, rule: markup }));
      }),
    ),
  );
}

/** The rules of a legend. It has no features, so a symbol that depends on a property is drawn as if that were 1. */
export function legendRules(styles: Rule[][], output: string): XmlElement[] {
  return styles.flat().flatMap(({ title, symbolizers }) => {
    const shapes = symbolizers.filter(isShape).map((each) => written(each));
    return shapes.length ? tag('Rule', tag('Name', title ?? output), shapes) : [];
  });
}

/** In pixels. A legend's keys must be as large, or their symbols would cover each other. */
export function widestSymbol(styles: Rule[][]): number {
  const parts = styles
    .flat()
    .flatMap(({ symbolizers }) => symbolizers.filter(isShape).flatMap((each) => [...each.descendants()]));
  const sizes = parts.filter(({ name, attributes }) => name === 'Size' || attributes.name === 'stroke-width');
  return Math.ceil(Math.max(0, ...sizes.map((size) => Number(size.textOf('Literal') ?? size.text) || 0)));
}

/** It sets the layer's type, so that a point or a label lies at the centre and not at each corner. */
function unseen(dimension: number): XmlElement {
  const paint = dimension === 1 ? 'Stroke' : 'Fill';
  const clear = element('CssParameter', { name: `${paint.toLowerCase()}-opacity` }, '0');
  return tag(SYMBOLIZERS[dimension] as string, tag(paint, clear));
}

/** An ElseFilter takes what the rules that are in scale leave. One that only labels takes nothing away. */
function casesOf(rule: Rule, rules: Rule[], columns: Columns): Pick<Stratum, 'condition' | 'scales'>[] {
  const test = ({ filter }: Rule): string => (filter && filter !== 'else' ? conditionOf(filter, columns) : '1');
  if (rule.filter !== 'else') return [{ condition: test(rule), scales: rule.scales }];
  const others = rules.filter(({ filter, symbolizers }) => filter !== 'else' && symbolizers.some(isShape));
  const limits = [...new Set([rule, ...others].flatMap(({ scales }) => scales))]
    .filter((limit) => limit >= rule.scales[0] && limit <= rule.scales[1])
    .sort((a, b) => a - b);
  return limits.slice(1).map((most, at) => {
    const least = limits[at] as number;
    const taking = others.filter(({ scales }) => scales[0] <= least && scales[1] >= most);
    return { condition: `1 NOT IN (${taking.map(test)})`, scales: [least, most] };
  });
}

/** Nothing if it needs a property that no feature has, for which MapServer would fail. */
function written(symbolizer: Tree, columns?: Columns): XmlElement | undefined {
  const isMissing = ({ name, text }: Tree): boolean => name === 'PropertyName' && !!columns && !columns.has(text);
  const write = (tree: Tree): Content => {
    const { name, attributes, children, text } = tree;
    if (name === 'PropertyName') return columns ? tag(name, columns.get(text)) : tag('Literal', '1');
    return element(name, attributes, children.length ? children.map(write) : text);
  };
  return [...symbolizer.descendants()].some(isMissing) ? undefined : (write(symbolizer) as XmlElement);
}
