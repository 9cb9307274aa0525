using System.Collections;
using System.Diagnostics.CodeAnalysis;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine;

/// <summary>
/// The far ends and values of one vertex's edges, read in place. <c>foreach</c> allocates nothing. After any change to the
/// graph, moving on throws <see cref="InvalidOperationException"/>.
/// </summary>
/// <typeparam name="TValue">The value on an edge.</typeparam>
[SuppressMessage("Naming", "CA1710", Justification = "A view that is enumerated once or twice, not a collection.")]
public readonly struct Neighbors<TValue> : IEnumerable<(long Vertex, TValue Value)>
    where TValue : unmanaged
{
    private readonly Enumerator _start;

    internal Neighbors(Graph<TValue> graph, NativeArray<EdgeBlock<TValue>> blocks, int number) =>
        _start = number == VertexIndex.Absent ? default : new Enumerator(graph, new EdgeCursor<TValue>(in blocks[number]));

    /// <summary>Starts at the first edge.</summary>
    public Enumerator GetEnumerator() => _start;

    IEnumerator<(long Vertex, TValue Value)> IEnumerable<(long Vertex, TValue Value)>.GetEnumerator() => _start;

    IEnumerator IEnumerable.GetEnumerator() => _start;

    /// <summary>A position among the edges.</summary>
    public struct Enumerator : IEnumerator<(long Vertex, TValue Value)>
    {
        private readonly Graph<TValue>? _graph;
        private readonly int _version;
        private EdgeCursor<TValue> _cursor;

        internal Enumerator(Graph<TValue> graph, EdgeCursor<TValue> cursor) => (_graph, _version, _cursor) = (graph, graph.Version, cursor);

        /// <inheritdoc/>
        public (long Vertex, TValue Value) Current { get; private set; }

        readonly object IEnumerator.Current => Current;

        /// <inheritdoc/>
        public bool MoveNext()
        {
            _graph?.ThrowIfChangedSince(_version);
            if (_graph is null || !_cursor.MoveNext())
            {
                return false;
            }

            Current = (_graph.IdOf(_cursor.Neighbor), _cursor.Value);
            return true;
        }

        readonly void IEnumerator.Reset() => throw new NotSupportedException();

        readonly void IDisposable.Dispose()
        {
        }
    }
}
