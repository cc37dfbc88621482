require "sqlite3"

DATABASE = SQLite3::Database.new("shop#{ENV["TEST_ENV_NUMBER"]}.db")

class Shelf
  def initialize(name)
    @name = name
  end

  def add(count)
    raise ArgumentError, "a count must be positive" unless count.positive?

    DATABASE.execute("INSERT INTO stock VALUES (?, ?)", [@name, count])
  end

  def count
    DATABASE.get_first_value("SELECT total(count) FROM stock WHERE shelf = ?", [@name])
  end

  def clear
    DATABASE.execute("DELETE FROM stock WHERE shelf = ?", [@name])
  end

  def label
    @name.upcase
  end
end
