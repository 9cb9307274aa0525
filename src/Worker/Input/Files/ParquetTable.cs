using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Layouts;
using LHGstore.Worker.Output;
using Parquet;
using Parquet.Schema;

namespace LHGstore.Worker.Input.Files;

/// <summary>A Parquet file. It holds the mapped columns of one row group at a time.</summary>
internal sealed class ParquetTable : ITable
{
    private readonly InputFile _file;
    private readonly ParquetReader _reader;
    private readonly DataField[] _fields;
    private readonly int[] _used;
    private readonly ParquetColumn[] _columns;
    private readonly Cell[] _cells;
    private int _nextGroup;
    private int _nextRow;
    private int _rowCount;

    public ParquetTable(InputFile file, InputSettings settings)
    {
        _file = file;
        var stream = file.OpenSeekable(out var isTemporary);
        _reader = Guard(() => ParquetReader.CreateAsync(stream, new ParquetOptions { UseBigDecimal = true }, leaveStreamOpen: !isTemporary));
        _fields = [.. _reader.Schema.DataFields.Where(field => field.MaxRepetitionLevel == 0)];
        Layout = LayoutDetector.Detect([.. _fields.Select(field => string.Join('.', field.Path.ToList()))], settings);
        if (!Layout.HasEvents || (Layout.HasTransfers && Layout.UnmetSettings.Count > 0))
        {
            throw file.Refusal(LayoutText.AskForMapping(Layout, "columns"));
        }

        // With no time mapped, the survey looks for one among the timestamps.
        var spare = Enumerable.Range(0, _fields.Length).Where(i => Layout.Time.Length == 0 && _fields[i].ClrType == typeof(DateTime));
        _used = [.. Layout.UsedCells.Union(spare)];
        (_columns, _cells) = (new ParquetColumn[_used.Length], new Cell[_fields.Length]);
    }

    public string Format => "Parquet";

    public Layout Layout { get; }

    public long Line { get; private set; }

    public ReadOnlySpan<Cell> Cells => _cells;

    /// <summary>The share of the rows that has been read.</summary>
    public double Progress => (double)Line / Math.Max(_reader.Metadata?.NumRows ?? 0, 1);

    public void Rewind() => (Line, _nextGroup, _nextRow, _rowCount) = (0, 0, 0, 0);

    public bool Read(EventBatch batch, out RejectReason? problem)
    {
        problem = null;
        while (_nextRow == _rowCount)
        {
            if (_nextGroup == _reader.RowGroupCount)
            {
                return false;
            }

            (_rowCount, _nextRow) = (Guard(() => LoadGroupAsync(_nextGroup++)), 0);
        }

        for (var i = 0; i < _used.Length; i++)
        {
            _cells[_used[i]] = _columns[i].CellAt(_nextRow, batch);
        }

        _nextRow++;
        Line++;
        return true;
    }

    public void Dispose() => _reader.DisposeAsync().AsTask().GetAwaiter().GetResult();

    private async Task<int> LoadGroupAsync(int index)
    {
        using var group = _reader.OpenRowGroupReader(index);
        for (var i = 0; i < _used.Length; i++)
        {
            _columns[i] = await ParquetColumn.ReadAsync(group, _fields[_used[i]]);
        }

        return checked((int)group.RowCount);
    }

    // The library reports a damaged file by whatever exception its decoder happens to meet.
    private T Guard<T>(Func<Task<T>> read)
    {
        try
        {
            return read().GetAwaiter().GetResult();
        }
        catch (Exception error)
        {
            throw _file.Refusal($"this Parquet file is damaged, or cannot be read: {TerminalText.Safe(error.Message)}", error);
        }
    }
}
