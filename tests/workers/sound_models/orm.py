"""SQLAlchemy, whose engines, tables and mapped classes all know each other."""

from sqlalchemy import StaticPool, create_engine, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

ENGINE = create_engine("sqlite://", poolclass=StaticPool, connect_args={"check_same_thread": False})


class Base(DeclarativeBase):
    pass


class Job(Base):
    __tablename__ = "jobs"

    number: Mapped[int] = mapped_column(primary_key=True)
    hours: Mapped[float]


Base.metadata.create_all(ENGINE)
SESSION = Session(ENGINE)
SESSION.add_all(Job(hours=hours) for hours in (2, 3, 5))
SESSION.commit()


def workshop(fitters, rng):
    jobs = SESSION.scalars(select(Job).order_by(Job.number)).all()
    return sum(job.hours * rng.uniform(1, 2) for job in jobs) / fitters


def rush_job(fitters, rng):
    with Session(ENGINE) as session:
        session.add(Job(hours=rng.uniform(1, 4)))
        hours = session.scalar(select(func.sum(Job.hours)))
        session.rollback()
    return hours / fitters
