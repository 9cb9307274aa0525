using System.Text;
using System.Text.Unicode;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input.Values;

namespace LHGstore.Worker.Input.Files;

/// <summary>
/// Cuts text into rows of trimmed cells, as RFC 4180 and spreadsheets write them. CSV libraries throw, or swallow the rows
/// that follow, on a stray quote, a huge row or a bad byte. Here each costs its own row alone.
/// </summary>
internal sealed class DelimitedSplitter(TextWindow window, byte separator)
{
    private static readonly RejectReason UnclosedQuote = Reasons.BadRow("A quoted cell is never closed.");

    private readonly Cell[] _cells = new Cell[InputLimits.MaxFields];
    private bool? _isLegacy = window.IsEncodingKnown ? false : null;
    private int _count;

    public long Line { get; private set; }

    /// <summary>The last row. It has at least one cell that is not empty.</summary>
    public Span<Cell> Cells => _cells.AsSpan(0, _count);

    /// <summary>Whether the text has turned out to be Windows-1252.</summary>
    public bool IsLegacy => _isLegacy == true;

    /// <summary>How many cells a row should have, where that is known.</summary>
    public int? Width { get; set; }

    public bool Read(EventBatch batch, out RejectReason? problem)
    {
        for (problem = null; problem is null && window.Text is [_, ..] text;)
        {
            Line = window.Line;
            var firstLine = TextWindow.LineLength(text);
            var length = firstLine;
            problem = Split(text[..Math.Min(text.Length, TextWindow.MinBytes)], ref length) ?? Copy(batch, text, length);
            if (length > firstLine && problem is null)
            {
                window.Skip(length);
                firstLine = 0;
            }

            window.SkipLine(firstLine);
            foreach (var cell in Cells)
            {
                if (!cell.IsEmpty)
                {
                    return true;
                }
            }
        }

        return problem is not null;
    }

    /// <summary>Text is legacy where its bytes over 127 mostly fail to form UTF-8. One damaged row must not decide it.</summary>
    private static bool LooksLegacy(ReadOnlySpan<byte> text)
    {
        var balance = 0;
        while (text.IndexOfAnyExceptInRange((byte)0, (byte)127) is >= 0 and var next)
        {
            balance += Rune.DecodeFromUtf8(text[next..], out _, out var size) == System.Buffers.OperationStatus.Done ? -1 : 1;
            text = text[(next + size)..];
        }

        return balance > 0;
    }

    /// <summary>Finds cells, as places in the text. A row is its first line, unless a quoted cell holds a line break.</summary>
    private RejectReason? Split(ReadOnlySpan<byte> text, ref int length)
    {
        var firstLine = length;
        _count = 0;
        for (var start = 0; start <= length && length <= InputLimits.MaxRecordBytes; start++)
        {
            if (_count == _cells.Length)
            {
                return Reasons.TooManyFields;
            }

            // Excel keeps a number as text by writing ="007".
            var open = start;
            while (open < length && (text[open] == ' ' || (text[open] == '=' && open == start)) && text[open] != separator)
            {
                open++;
            }

            if (open < length && text[open] == '"')
            {
                var close = ClosingQuote(text, open);
                var end = close < 0 ? -1 : text.Length - text[(close + 1)..].TrimStart((byte)' ').Length;
                if (end == text.Length || (end > 0 && (text[end] == separator || text[end] is (byte)'\r' or (byte)'\n')))
                {
                    _cells[_count++] = new Cell(open + 1, close - open - 1, CellKind.EscapedText);
                    (start, length) = (end, end <= length ? length : end + TextWindow.LineLength(text[end..]));
                    continue;
                }

                if (close < 0 || close > length)
                {
                    return UnclosedQuote;
                }
            }

            var size = text[start..length].IndexOf(separator) is >= 0 and var next ? next : length - start;
            _cells[_count++] = new Cell(start, size, CellKind.Text);
            start += size;
        }

        return length > InputLimits.MaxRecordBytes ? Reasons.RecordTooLarge
            : length > firstLine && Width is { } width && _count != width ? UnclosedQuote
            : null;
    }

    private static int ClosingQuote(ReadOnlySpan<byte> text, int open)
    {
        for (var at = open + 1; text[at..].IndexOf((byte)'"') is >= 0 and var next; at += next + 2)
        {
            if (!text[(at + next + 1)..].StartsWith((byte)'"'))
            {
                return at + next;
            }
        }

        return -1;
    }

    /// <summary>Moves the cells into the batch, as trimmed UTF-8.</summary>
    private RejectReason? Copy(EventBatch batch, ReadOnlySpan<byte> text, int length)
    {
        var row = text[..length].TrimEnd((byte)0x1A);
        var isAscii = Ascii.IsValid(row);
        if (!isAscii && !(_isLegacy ??= LooksLegacy(text[..Math.Min(text.Length, TextWindow.MinBytes)])) && !Utf8.IsValid(row))
        {
            return Reasons.NotUtf8;
        }

        var offset = batch.AddText(row).Start;
        foreach (ref var cell in Cells)
        {
            var value = row[cell.Start..Math.Min(cell.Start + cell.Length, row.Length)];
            var start = offset + cell.Start;
            if (!isAscii && IsLegacy)
            {
                value = Encoding.Convert(InputSettings.FindEncoding("windows-1252")!, Encoding.UTF8, value.ToArray());
                start = batch.AddText(value).Start;
            }

            if (cell.Kind == CellKind.EscapedText && value.Contains((byte)'"'))
            {
                start = batch.TextBytes;
                for (; value.IndexOf((byte)'"') is >= 0 and var quote; value = value[(quote + 2)..])
                {
                    batch.AddText(value[..(quote + 1)]);
                }

                batch.AddText(value);
                value = batch[new TextRange(start, batch.TextBytes - start)];
            }

            // Pasting into a spreadsheet brings no-break spaces, which would make two accounts of one name.
            if (!isAscii && value.IndexOf("\u00A0"u8) >= 0)
            {
                value = Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(value).Replace('\u00A0', ' '));
                start = batch.AddText(value).Start;
            }

            value = value.TrimEnd((byte)0);
            var (skipped, size) = Spaces.TrimmedRange(value).GetOffsetAndLength(value.Length);
            cell = new Cell(start + skipped, size, CellKind.Text);
        }

        return null;
    }
}
