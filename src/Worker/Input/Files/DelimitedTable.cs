using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Layouts;

namespace LHGstore.Worker.Input.Files;

/// <summary>CSV and its kin.</summary>
internal sealed class DelimitedTable : ITable
{
    private readonly InputFile _file;
    private readonly string? _encoding;
    private readonly DelimitedHeader _header;
    private readonly Cell[] _cells;
    private readonly byte[][] _names;
    private Action<string>? _note;
    private DelimitedSplitter _splitter = null!;

    public DelimitedTable(InputFile file, InputSettings settings, Action<string> note)
    {
        (_file, _encoding, _note) = (file, settings.Encoding, note);
        _header = DelimitedHeader.Find(file, settings);
        Layout = _header.Layout with { IsDelimited = true };
        _names = [.. Layout.Columns.Select(name => Encoding.UTF8.GetBytes(name!))];
        _cells = new Cell[_names.Length];
    }

    /// <summary>IBM's patterns file puts these around each group of rows.</summary>
    public static ReadOnlySpan<byte> IbmBegin => "BEGIN LAUNDERING ATTEMPT"u8;

    public static ReadOnlySpan<byte> IbmEnd => "END LAUNDERING ATTEMPT"u8;

    public string Format => _header.FirstLine > 2 ? $"{_header.Format} from line {_header.FirstLine - 1}" : _header.Format;

    public Layout Layout { get; }

    public long Line => _splitter.Line;

    public ReadOnlySpan<Cell> Cells => _cells;

    public void Rewind() => _splitter = new DelimitedSplitter(_file.OpenText(_encoding), _header.Separator);

    public bool Read(EventBatch batch, out RejectReason? problem)
    {
        while (_splitter.Read(batch, out problem))
        {
            if (_splitter.IsLegacy)
            {
                _note?.Invoke("not UTF-8, so read as Windows-1252. If it is another code page, set Input:Encoding");
                _note = null;
            }

            _splitter.Width = Line + 1 >= _header.FirstLine ? _header.Width : null;
            if (Line >= _header.FirstLine && (problem is not null || !IsFurniture(batch, _splitter.Cells)))
            {
                problem ??= Fit(_splitter.Cells);
                return true;
            }
        }

        return false;
    }

    public void Dispose()
    {
    }

    /// <summary>Rows that are no records: IBM's markers, and the header again where files were joined.</summary>
    private bool IsFurniture(EventBatch batch, ReadOnlySpan<Cell> row)
    {
        var same = 0;
        while (same < Math.Min(row.Length, _names.Length) && batch[row[same].Range].SequenceEqual(_names[same]))
        {
            same++;
        }

        return same == _names.Length || batch[row[0].Range].StartsWith(IbmBegin) || batch[row[0].Range].StartsWith(IbmEnd);
    }

    // Some writers leave out the empty cells at the end of a row. A cell too many means that the others have shifted.
    private RejectReason? Fit(ReadOnlySpan<Cell> row)
    {
        var count = Math.Min(row.Length, _cells.Length);
        row[..count].CopyTo(_cells);
        _cells.AsSpan(count).Clear();
        foreach (var extra in row[count..])
        {
            if (!extra.IsEmpty || row.Length > _header.Width)
            {
                return Reasons.BadRow(
                    $"The row has {row.Length} cells for {_cells.Length} columns. A cell that holds the separator needs quotes.");
            }
        }

        return null;
    }
}
