// The shapes of the server's answers, and of a panel.

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {heading: number}} Pose
 * @typedef {{title: string, subtitle: string, parent: number | null}} Box
 * @typedef {{shapes: Box[], arrows: [number, number, string][]}} Diagram
 * @typedef {{name: string, type: string, latched: boolean, view: boolean, schema?: string}} Output
 * @typedef {{name: string, about: string, requests: string}} Goal
 * @typedef {{name: string, kind: string, host: string, outputs: Output[], goals?: Goal[], physics?: boolean, inside?: Diagram | null}} GraphNode
 * @typedef {{from: string, to: string, rate?: number | null, dropped?: number}} Edge
 * @typedef {{source: string, name: string, live?: boolean, viewer?: boolean, file?: string, hosts: string[],
 *   nodes: GraphNode[], edges: Edge[], types?: Record<string, any>}} Outline
 * @typedef {{name: string, status: string, restarts?: number, metrics?: Record<string, number | null>}} NodeState
 * @typedef {{level: string, text: string, at?: number | null}} Notice
 * @typedef {{number: number, goal: string, request: any, at: number, state: string, reason: string, progress: any, result: any}} Call
 * @typedef {{stamp: number, at: number, value: any, error?: string}} Message
 * @typedef {{at: number, start?: number, end: number, state?: string, reading?: boolean, nodes: NodeState[], edges: Edge[], notices: Notice[],
 *   shown: Record<string, string | null>, earlier: Record<string, Message | null>,
 *   calls?: Call[], halted?: boolean, causes?: string[], engagements?: Record<string, number>}} Moment
 * @typedef {{name: string, text: string | null, value: any, about: string, fixed?: string | null, changes?: [number, string][]}} Param
 * @typedef {[from: number, to: number, active: number]} Bar
 * @typedef {{node: string, rows: [string, Bar[]][], unknown: Bar[]}} Track
 * @typedef {{kind: string, text: string, from: number, to: number, count: number}} TimeMark
 *
 * @typedef {object} Panel
 * @property {string} title
 * @property {HTMLElement} element
 * @property {() => void} update Called after each change, while it is shown.
 * @property {() => string[]} [ports] The outputs whose messages it needs.
 */
export {};
