using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Layouts;

namespace LHGstore.Worker.Input.Files;

/// <summary>A file whose records all have the same columns.</summary>
internal interface ITable : IDisposable
{
    /// <summary>For a person: <c>CSV</c>, <c>Parquet</c>.</summary>
    string Format { get; }

    /// <summary>What the names of the columns alone tell.</summary>
    Layout Layout { get; }

    long Line { get; }

    /// <summary>The last row, one cell for each column.</summary>
    ReadOnlySpan<Cell> Cells { get; }

    /// <summary>Goes to the first row. It must be called before the first read.</summary>
    void Rewind();

    /// <summary>Copies a row into the batch, or says what is wrong with it. False at the end.</summary>
    bool Read(EventBatch batch, out RejectReason? problem);
}
