using System.Buffers.Text;
using System.Text;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.EdgeLists;

/// <summary>
/// Reads rows of numbers, separated by spaces, tabs or commas. Blank lines and lines that start with # or % are skipped.
/// Every fault is a <see cref="UsageException"/> that names the line.
/// </summary>
internal sealed class RowReader(Stream stream, string name)
{
    public const int LongestLineBytes = 1 << 20;

    private readonly byte[] _buffer = new byte[LongestLineBytes];
    private int _at;
    private int _lineEnd;
    private int _nextLine;
    private int _filled;
    private bool _ended;

    public long Line { get; private set; }

    public bool HasField => _at < _lineEnd;

    public bool NextRow()
    {
        while (NextLine())
        {
            if (Line == 1 && _buffer.AsSpan(_at.._lineEnd).StartsWith(Encoding.UTF8.Preamble))
            {
                _at += Encoding.UTF8.Preamble.Length;
            }

            SkipBlanks();
            if (HasField && _buffer[_at] is not ((byte)'#' or (byte)'%'))
            {
                return true;
            }
        }

        return false;
    }

    /// <param name="role">What the field is, for the message.</param>
    public long ReadId(string role) => Utf8Parser.TryParse(_buffer.AsSpan(_at.._lineEnd), out long id, out var length) && Take(length)
        ? id
        : throw BadField(role, "a whole number that fits 64 signed bits");

    public double ReadWeight() =>
        Utf8Parser.TryParse(_buffer.AsSpan(_at.._lineEnd), out double weight, out var length)
        && double.IsFinite(weight) && weight >= 0 && Take(length)
            ? weight
            : throw BadField("weight", "a finite number, zero or more");

    public UsageException Fault(string problem) => new($"{name}, line {Line}: {problem}");

    private static bool IsBlank(byte character) => character is (byte)' ' or (byte)'\t';

    private UsageException BadField(string role, string expected)
    {
        var rest = _buffer.AsSpan(_at.._lineEnd);
        var field = rest[..(rest.IndexOfAny(" \t,"u8) is >= 0 and var end ? end : rest.Length)];
        return Fault(field.IsEmpty
            ? $"the {role} is missing."
            : $"the {role} {TerminalText.Quote(Encoding.UTF8.GetString(field))} is not {expected}.");
    }

    /// <summary>Moves past a number and its separator. False when the field goes on after the number.</summary>
    private bool Take(int length)
    {
        var end = _at + length;
        if (end < _lineEnd && !IsBlank(_buffer[end]) && _buffer[end] != ',')
        {
            return false;
        }

        _at = end;
        SkipBlanks();
        if (HasField && _buffer[_at] == ',')
        {
            _at++;
            SkipBlanks();
        }

        return true;
    }

    private void SkipBlanks()
    {
        while (HasField && IsBlank(_buffer[_at]))
        {
            _at++;
        }
    }

    private bool NextLine()
    {
        int length;
        while ((length = _buffer.AsSpan(_nextLine.._filled).IndexOf((byte)'\n')) < 0 && !_ended)
        {
            Refill();
        }

        if (_nextLine == _filled)
        {
            return false;
        }

        Line++;
        _at = _nextLine;
        _lineEnd = length < 0 ? _filled : _at + length;
        _nextLine = Math.Min(_lineEnd + 1, _filled);
        _lineEnd -= HasField && _buffer[_lineEnd - 1] == '\r' ? 1 : 0;
        return true;
    }

    private void Refill()
    {
        _buffer.AsSpan(_nextLine.._filled).CopyTo(_buffer);
        (_filled, _nextLine) = (_filled - _nextLine, 0);
        if (_filled == _buffer.Length)
        {
            Line++;
            throw Fault($"the line is longer than {LongestLineBytes} bytes.");
        }

        try
        {
            var read = stream.Read(_buffer.AsSpan(_filled));
            _filled += read;
            _ended = read == 0;
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw new UsageException($"{name} cannot be read after line {Line}: {error.Message}", error);
        }
    }
}
