using System.Text;

namespace LHGstore.Worker.Input.Values;

/// <summary>
/// Reads a date, then an optional time of day and zone, as ISO 8601, databases and spreadsheets write them.
/// <see cref="DateTime.Parse(string)"/> will not do: it guesses the order of day and month, and fills gaps from today's date.
/// </summary>
internal ref struct CalendarTime
{
    public const string Ambiguous = "could be day-first or month-first: set Input:DateOrder to DayFirst or MonthFirst";

    private const string Unreadable = "is not a date and time, nor a number since 1970";
    private const long Minute = 60 * TimeText.Second;

    private static readonly string[] Months =
        ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"];

    private static readonly string[] Weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

    // CST, IST, BST and others name several zones each, and are refused.
    private static readonly (string Name, int Hours)[] Zones =
    [
        ("Z", 0), ("UTC", 0), ("GMT", 0), ("CET", 1), ("CEST", 2), ("EET", 2), ("EEST", 3), ("JST", 9),
        ("EST", -5), ("EDT", -4), ("MST", -7), ("MDT", -6), ("PST", -8), ("PDT", -7),
    ];

    private ReadOnlySpan<byte> _rest;

    private CalendarTime(ReadOnlySpan<byte> text) => _rest = text;

    /// <param name="text">The time as written.</param>
    /// <param name="order">With <see cref="DateOrder.Auto"/>, a date that reads two ways fails.</param>
    /// <param name="zone">For a time that names none; null is UTC.</param>
    /// <param name="time">Microseconds since 1970.</param>
    public static string? Read(ReadOnlySpan<byte> text, DateOrder order, TimeZoneInfo? zone, out long time)
    {
        var reader = new CalendarTime(text);
        if (reader.ReadDate(order, out time) is { } problem)
        {
            return problem;
        }

        if (!reader.TryReadClock(out var clock) || !reader.TryReadZone(out var offset))
        {
            return Unreadable;
        }

        time += clock;
        return offset is null ? ToUtc(ref time, zone) : TimeText.IsInRange(time -= offset.Value) ? null : TimeText.OutOfRange;
    }

    /// <summary>An hour that a change of clocks repeats or skips is taken as standard time.</summary>
    public static string? ToUtc(ref long time, TimeZoneInfo? zone)
    {
        if (zone is not null && TimeText.IsInRange(time))
        {
            var local = DateTime.SpecifyKind(TimeText.ToDateTime(time), DateTimeKind.Unspecified);
            time -= zone.GetUtcOffset(local).Ticks / TimeSpan.TicksPerMicrosecond;
        }

        return TimeText.IsInRange(time) ? null : TimeText.OutOfRange;
    }

    private string? ReadDate(DateOrder order, out long date)
    {
        date = 0;
        TakeName(Weekdays);
        SkipGap();
        var month = TakeName(Months);
        SkipGap();
        var first = TakeNumber(out var firstDigits, most: 8);
        if (month == 0 && firstDigits == 8)
        {
            return TimeText.TryDate(first / 10_000, first / 100 % 100, first % 100, out date) ? null : Unreadable;
        }

        SkipGap();
        month = month == 0 ? TakeName(Months) : month;
        SkipGap();
        var second = month == 0 ? TakeNumber(out _, most: 2) : 0;
        SkipGap();
        var last = TakeNumber(out var lastDigits, most: 4);
        if (firstDigits == 4 && lastDigits <= 2)
        {
            return TimeText.TryDate(first, month + second, last, out date) ? null : Unreadable;
        }

        // A colon here would make the supposed year an hour.
        if (firstDigits > 2 || lastDigits is not (2 or 4) || _rest.StartsWith((byte)':'))
        {
            return Unreadable;
        }

        var year = lastDigits == 4 ? last : last + (last < 70 ? 2000 : 1900);
        if (month > 0)
        {
            return TimeText.TryDate(year, month, first, out date) ? null : Unreadable;
        }

        var isDayFirst = TimeText.TryDate(year, second, first, out var dayFirst) && order != DateOrder.MonthFirst;
        var isMonthFirst = TimeText.TryDate(year, first, second, out var monthFirst) && order != DateOrder.DayFirst;
        date = isDayFirst ? dayFirst : monthFirst;
        return (isDayFirst, isMonthFirst, order) switch
        {
            (true, true, _) when first != second => Ambiguous,
            (false, false, DateOrder.DayFirst) => "is not a date with the day first",
            (false, false, DateOrder.MonthFirst) => "is not a date with the month first",
            (false, false, _) => Unreadable,
            _ => null,
        };
    }

    private bool TryReadClock(out long clock)
    {
        clock = 0;
        _rest = Spaces.Trim(_rest.TrimStart(",./Tt_"u8));
        TakeWord("at");
        var hour = TakeNumber(out var hourDigits, most: 2);
        if (hourDigits == 0)
        {
            return true;
        }

        var mark = _rest is [(byte)':' or (byte)'.', ..] ? _rest[..1] : [];
        Take(mark);
        var minute = TakeNumber(out var minuteDigits, most: 2);
        var secondDigits = 0;
        var second = Take(mark) ? TakeNumber(out secondDigits, most: 2) : 0;
        if (secondDigits > 0 && (Take("."u8) || Take(","u8)))
        {
            var fraction = _rest;
            _rest = _rest.TrimStart("0123456789"u8);
            clock = TimeText.Microseconds(fraction[..^_rest.Length]);
        }

        _rest = Spaces.Trim(_rest);
        var isAfternoon = TakeWord("PM") || TakeWord("p.m.");
        if (isAfternoon || TakeWord("AM") || TakeWord("a.m."))
        {
            hour = hour > 12 ? 99 : (hour % 12) + (isAfternoon ? 12 : 0);
        }

        clock += (((hour * 60) + minute) * Minute) + (second * TimeText.Second);
        return (minuteDigits == 2 || (minuteDigits == 0 && mark.IsEmpty)) && minute < 60 && second <= 60
            && (hour < 24 || clock == TimeText.Day);
    }

    private bool TryReadZone(out long? offset)
    {
        offset = null;
        if (_rest.IsEmpty)
        {
            return true;
        }

        foreach (var (name, hours) in Zones)
        {
            if (offset is null && TakeWord(name))
            {
                offset = hours * 60 * Minute;
            }
        }

        var sign = Take("+"u8) ? 1 : Take("-"u8) ? -1 : 0;
        if (sign != 0)
        {
            var hours = TakeNumber(out var digits, most: 2);
            Take(":"u8);
            var minutes = TakeNumber(out _, most: 2);
            if (digits == 0 || hours > 18 || minutes > 59 || offset is not (null or 0))
            {
                return false;
            }

            offset = sign * ((hours * 60) + minutes) * Minute;
        }

        // Java and JavaScript name the zone after its offset.
        _rest = Spaces.Trim(_rest);
        return _rest.IsEmpty || (offset is not null && _rest is [(byte)'[', .., (byte)']'] or [(byte)'(', .., (byte)')']);
    }

    private void SkipGap() => _rest = _rest.TrimStart("-/., "u8);

    private bool Take(ReadOnlySpan<byte> text)
    {
        var isThere = _rest.StartsWith(text);
        _rest = isThere ? _rest[text.Length..] : _rest;
        return isThere;
    }

    private bool TakeWord(string word)
    {
        var isThere = _rest.Length >= word.Length && Ascii.EqualsIgnoreCase(_rest[..word.Length], word);
        _rest = isThere ? Spaces.Trim(_rest[word.Length..]) : _rest;
        return isThere;
    }

    /// <summary>Takes a name or its first three or more letters, and returns its place from 1. Zero if there is none.</summary>
    private int TakeName(string[] names)
    {
        var length = 0;
        while (length < _rest.Length && char.IsAsciiLetter((char)_rest[length]))
        {
            length++;
        }

        for (var i = 0; length >= 3 && i < names.Length; i++)
        {
            if (length <= names[i].Length && Ascii.EqualsIgnoreCase(_rest[..length], names[i].AsSpan(0, length)))
            {
                _rest = _rest[length..];
                return i + 1;
            }
        }

        return 0;
    }

    private int TakeNumber(out int digits, int most)
    {
        var value = 0;
        for (digits = 0; digits < most && digits < _rest.Length && char.IsAsciiDigit((char)_rest[digits]); digits++)
        {
            value = (value * 10) + _rest[digits] - '0';
        }

        _rest = _rest[digits..];
        return value;
    }
}
